#include "certificate/energy/departure.hpp"

#include "adjoint/structure.hpp"

namespace rachford {

double unmendable_departure(const Answer& answer, const Trajectory& path, const Figures& figures) {
  if (answer.space().blocked().size() == 0) return 0;
  const Flow& flow = answer.space().flow();
  const Staircase controllable = controllable_subspace(flow.model());
  const Matrix axes = controllable.complement().transpose();
  const std::vector<Index> rows = controllable.other_rows();
  const Matrix weights = magnitudes(axes);
  // A part that cancels to the rounding of its terms is zero by structure, and seeds no growth.
  const auto part_of = [&](const Vector& x, double error) -> Vector {
    const Vector part = axes * x;
    const Vector noise = (error + controllable.rounding()) * (weights * Vector(x.cwiseAbs()));
    return (part.array().abs() >
            noise.array() + epsilon * peak(x(std::span(flow.model().observed_states()))))
        .select(part, 0);
  };
  const Vector sizes = weights * figures.state_sizes();
  Vector part = part_of(path.starts.col(0), 0);
  double largest = 0;
  for (Index k = 0; k < flow.segment_count(); ++k) {
    const Segment& segment = flow.segments()[k];
    part = axes * (Matrix(segment.across()(Eigen::all, rows)) * part) +
           part_of(segment.drift, segment.sized_error);
    const Vector departure = part - axes * path.starts.col(k + 1);
    for (Index i = 0; i < departure.size(); ++i) {
      largest = worse(largest, ratio(std::abs(departure[i]), sizes[i]));
    }
  }
  return largest;
}

}  // namespace rachford
