#pragma once

#include <deque>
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

  /// Not collective, as the next. See Judge.
  [[nodiscard]] Judgement judge(Witness witness, const std::vector<double>& times,
                                double gamma) const;

  /// The result that `stored`'s witness leads to. It is certified only if all that is stored agrees
  /// with it, and `mismatch` is set to what doesn't, or "".
  [[nodiscard]] Result recompute(const Result& stored, std::string& mismatch) const;

 private:
  const Model& whole_;
  const std::vector<Part>& parts_;
  std::deque<Judge> judges_;
  double tolerance_;
};

}  // namespace rachford
