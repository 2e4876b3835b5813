#pragma once

#include <deque>
#include <functional>
#include <span>

#include "certificate/judge.hpp"
#include "problem/parts.hpp"

namespace rachford {

/// Judges answers to a whole problem, each of its parts apart.
class Certifier {
 public:
  /// Collective. `knots` are those of the witnesses to come. `whole` and `parts` must outlive this.
  Certifier(MPI_Comm comm, const Model& whole, const std::vector<Part>& parts,
            std::span<const double> knots, double tolerance);

  [[nodiscard]] const Judge& of_part(std::size_t k) const { return judges_[k]; }

  /// Not collective. See Judge.
  [[nodiscard]] Judgement judge(Witness witness, const std::vector<double>& times,
                                double gamma) const;

 private:
  const Model& whole_;
  const std::vector<Part>& parts_;
  std::deque<Judge> judges_;
};

/// The result that `judge` makes of `stored`'s witness, at its times. It is certified only if all
/// that is stored agrees with it, and `mismatch` is set to what doesn't, or "".
Result recompute(const Model& model, const Result& stored, double tolerance,
                 const std::function<Judgement()>& judge, std::string& mismatch);

}  // namespace rachford
