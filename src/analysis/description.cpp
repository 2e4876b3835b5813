#include "analysis/description.hpp"

#include "analysis/reports.hpp"
#include "analysis/sampling.hpp"
#include "analysis/switching.hpp"
#include "analysis/user_view.hpp"

namespace rachford {

Judgement describe(const Examination& examination, std::vector<double> times, double gamma) {
  const ElementTrajectory& trajectory = *examination.trajectory;
  Judgement judgement = examination.judgement;
  Result& result = judgement.result;
  result.witness = trajectory.witness();
  result.gamma = gamma;
  const QuadraticModel& model = trajectory.model();
  if (!examination.is_integrated) {
    keep_users_entries(model, judgement);
    return judgement;
  }
  judgement.row_sizes = examination.violation.row_sizes(sampled_rows(model));
  if (result.witness.claim == Claim::optimal) {
    result.constraints = constraint_reports(examination);
    const std::vector<RowSide> sides = row_sides(trajectory);
    judgement.price_sizes = Vector::NullaryExpr(std::ssize(sides), [&](Index k) {
      return ratio(result.certificate.cost_scale, side_size(examination, sides[k]));
    });
  }
  result.switching_times = switching_times(trajectory);
  result.solution = sample_trajectory(trajectory, examination.adjoint, std::move(times), gamma);
  keep_users_entries(model, judgement);
  return judgement;
}

}  // namespace rachford
