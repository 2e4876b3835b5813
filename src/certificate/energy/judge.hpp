#pragma once

#include <memory>
#include <span>
#include <string>

#include "adjoint/space.hpp"
#include "model/schedule.hpp"
#include "rachford/result.hpp"

namespace rachford {

struct Judgement {
  /// Everything that follows from the witness. The status is `optimal` or `infeasible` if its claim
  /// is proved, else `inaccurate`.
  Result result;
  /// What another integration of the same witness may differ by: this share of u, and of these
  /// sizes of the states, in the user's units.
  double repeatability = 0;
  Vector state_sizes;
  /// The times between which a nearest control is not determined, or NaN.
  std::pair<double, double> open_span{not_a_number, not_a_number};
  double pairing = 0;      ///< Of the adjoint in a proof of infeasibility.
  Vector blame = {};       ///< For a general answer, each element's share of the gap.
  Schedule schedule = {};  ///< Likewise, where its controls rest.
};

/// Judges answers to one part of a problem, on the continuous problem and by its own integrations.
/// It knows nothing of the solver's grid or its steps.
class Judge {
 public:
  /// Collective. `knots` are those of the witnesses to come. A space that was `built` on them is
  /// taken over if it comes from exponentials alone, since building it again would repeat its bits.
  Judge(MPI_Comm comm, const Model& model, std::span<const double> knots, double tolerance,
        std::shared_ptr<const AdjointSpace> built = {});

  [[nodiscard]] const AdjointSpace& space() const { return space_; }
  /// Not collective. `witness` must have no shape_fault(). The result holds the solution at
  /// `times`. An optimum is judged as if its control had at least the norm `least_norm`.
  [[nodiscard]] Judgement operator()(Witness witness, std::vector<double> times, double gamma,
                                     double least_norm = 0) const;

 private:
  std::shared_ptr<const AdjointSpace> owned_;
  const AdjointSpace& space_;
  double tolerance_;
};

/// Sets the status and the message of a result whose figures are complete. `fault` is "" for a
/// proof.
void pronounce(Judgement& judgement, const std::string& fault);

/// For a proof that the bounds are too tight: whether its distance is the least one, to the
/// tolerance.
bool is_pinned_down(const Result& result);

/// A result in which nothing applies yet, whose certificate has failed for `reason`.
Result unjudged(const std::string& reason, double tolerance);

}  // namespace rachford
