#include "solver/verification.hpp"

#include <fmt/core.h>

#include <memory>

#include "certificate/answer.hpp"
#include "certificate/certifier.hpp"
#include "runtime/collective.hpp"
#include "solver/share.hpp"
#include "solver/sizes.hpp"

namespace rachford {

Result recompute(MPI_Comm comm, const Problem& problem, const Result& stored, double tolerance,
                 std::span<const Result> earlier) {
  Options options;
  options.certificate_tolerance = tolerance;
  std::shared_ptr<const Model> model;
  std::vector<Part> parts;
  together(comm, [&] {
    model = std::make_shared<Model>(checked_model(problem, options));
    parts = split(problem, model);
  });

  std::string fault = rank_of(comm) == 0 ? shape_fault(*model, stored.witness) : "";
  broadcast(comm, fault);
  if (!fault.empty()) return unjudged(fault, tolerance);

  std::vector<double> knots = stored.witness.elapsed;
  broadcast(comm, knots);
  const Certifier certifier(comm, *model, parts, knots, tolerance);
  Result result;
  on_root(comm, [&] {
    result = certifier.recompute(stored, fault);
    for (auto iterate = earlier.begin(); iterate != earlier.end() && result.certificate.passed;
         ++iterate) {
      fault = shape_fault(*model, iterate->witness);
      if (fault.empty()) {
        const Certifier own(MPI_COMM_SELF, *model, parts, iterate->witness.elapsed, tolerance);
        static_cast<void>(own.recompute(*iterate, fault));
      }
      if (fault.empty()) continue;
      result = unjudged(fmt::format("in the kept iterate {}, {}", iterate->iterations, fault),
                        tolerance);
    }
  });
  if (size_of(comm) > 1) share_verdict(comm, result);
  return result;
}

}  // namespace rachford
