#include "analysis/description.hpp"

#include "analysis/reports.hpp"
#include "analysis/sampling.hpp"
#include "analysis/switching.hpp"

namespace rachford {

Judgement describe(const Examination& examination, std::vector<double> times, double gamma) {
  const ElementTrajectory& trajectory = *examination.trajectory;
  Judgement judgement = examination.judgement;
  Result& result = judgement.result;
  result.witness = trajectory.witness();
  result.gamma = gamma;
  if (!examination.is_integrated) return judgement;
  judgement.row_sizes = examination.violation.row_sizes.tail(trajectory.model().rows() -
                                                             trajectory.model().controls());
  if (result.witness.claim == Claim::optimal) {
    result.constraints = constraint_reports(examination);
    const std::vector<RowSide> sides = row_sides(trajectory);
    judgement.price_sizes = Vector::NullaryExpr(std::ssize(sides), [&](Index k) {
      return ratio(result.certificate.cost_scale, side_size(examination, sides[k]));
    });
  }
  result.switching_times =
      switching_times(schedule_of(trajectory), trajectory.model().plant().t0());
  result.solution = sample_trajectory(trajectory, examination.adjoint, std::move(times), gamma);
  return judgement;
}

}  // namespace rachford
