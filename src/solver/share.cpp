#include "solver/share.hpp"

#include "model/result_fields.hpp"
#include "runtime/collective.hpp"

namespace rachford {
namespace {

struct Broadcaster {
  MPI_Comm comm;

  template <typename Value>
  void operator()(const ResultField& /*field*/, Value& value) const {
    broadcast(comm, value);
  }

  void operator()(const ResultField& /*field*/, Series& series) const {
    broadcast(comm, series.columns);
    broadcast(comm, series.values);
  }

  void operator()(const ResultField& /*field*/, std::vector<ConstraintReport>& reports) const {
    std::size_t count = reports.size();
    broadcast(comm, count);
    reports.resize(count);
    for (auto& [name, side, active, sensitivity, error, excess, peak] : reports) {
      broadcast(comm, name);
      broadcast(comm, side);
      broadcast(comm, active);
      broadcast(comm, sensitivity);
      broadcast(comm, error);
      broadcast(comm, excess);
      broadcast(comm, peak);
    }
  }

  void operator()(const ResultField& /*field*/, std::optional<Infeasibility>& proof) const {
    bool present = proof.has_value();
    broadcast(comm, present);
    if (present) for_each_field_of_proof(proof ? *proof : proof.emplace(), *this);
  }
};

}  // namespace

void share(MPI_Comm comm, Solution& solution) {
  for_each_field_of_solution(solution, Broadcaster{comm});
}

void share_verdict(MPI_Comm comm, Result& result) {
  for_each_field_of_verdict(result, Broadcaster{comm});
}

}  // namespace rachford
