#pragma once

#include <memory>
#include <span>
#include <string>

#include "adjoint/space.hpp"
#include "certificate/common/judgement.hpp"
#include "rachford/result.hpp"

namespace rachford {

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

}  // namespace rachford
