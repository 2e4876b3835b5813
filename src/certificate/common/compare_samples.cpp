#include "certificate/common/compare_samples.hpp"

#include "model/result_fields.hpp"

namespace rachford {

bool costs_nothing(const Judgement& judgement) {
  const Result& result = judgement.result;
  return !result.witness.u.values.empty() &&
         result.certificate.cost_scale * result.certificate.tolerance <=
             2 * judgement.cost_rounding;
}

Vector compare_samples(Comparison& comparison, const Units& units, const Solution& theirs,
                       const Judgement& fresh, bool is_first) {
  const Solution& ours = fresh.result.solution;
  const Vector& root_r = units.root_r;
  const Vector u_sizes = column_sizes(ours.u, root_r.cwiseInverse());
  const Vector phi_sizes = column_sizes(ours.phi, root_r.cwiseInverse());
  Vector x_sizes =
      fresh.state_sizes.cwiseMax(column_sizes(ours.x, units.states, units.observed_states));
  // On a steep ramp u is what is left of a much larger w, and has that one's error.
  comparison.each("u", theirs.u, ours.u, [&](std::size_t k, std::size_t i) {
    const double error = transition_error * phi_sizes[i];
    const bool on_ramp = std::abs(ours.phi(k, i)) <= 1e3 * (std::abs(ours.u(k, i)) + error);
    return u_sizes[i] + (on_ramp ? error / comparison.allowed() : 0);
  });
  // The first revision took a conflict's adjoint from CVODES, in one run that may magnify its
  // errors.
  const double magnified =
      is_first ? std::max(1.0, fresh.adjoint_growth * transition_error / closeness) : 1;
  const bool is_noise = is_first && costs_nothing(fresh);
  // Where their terms cancel, p and w are held to a share of what the cost calls for.
  const auto at_least = [&](const Vector& sizes, const Vector& partners) -> Vector {
    const double cost = fresh.result.witness.u.values.empty()
                            ? 0
                            : std::fmax(fresh.result.certificate.cost_scale, 0);
    return (partners.array() > 0)
        .select(sizes.cwiseMax(least_state_share * cost * partners.cwiseInverse()), sizes);
  };
  if (!is_noise)
    comparison.series(
        "w", theirs.w, ours.w,
        at_least(magnified * column_sizes(ours.w, root_r), units.duration() * u_sizes));
  comparison.series("x", theirs.x, ours.x, x_sizes);
  if (!is_noise)
    comparison.series("p", theirs.p, ours.p,
                      at_least(magnified * column_sizes(ours.p, units.adjoints), x_sizes));
  if (!is_noise && !(is_first && units.has_token_weight))
    comparison.series("phi", theirs.phi, ours.phi, phi_sizes);
  // A bound is held to its own size, or the control's, so that 1e20 elsewhere hides nothing.
  for (const auto& [name, bound] :
       {std::pair{"lower", &Solution::lower}, std::pair{"upper", &Solution::upper}}) {
    const Series& values = ours.*bound;
    comparison.each(name, theirs.*bound, values, [&](std::size_t k, std::size_t i) {
      const double before = std::abs(values(std::max<std::size_t>(k, 1) - 1, i));
      const double after = std::abs(values(std::min(k + 1, values.rows() - 1), i));
      const double size = std::abs(values(k, i)) + std::min(before, after);
      return u_sizes[i] + (std::isfinite(size) ? size : 0);
    });
  }
  for (const SolutionSeries& series : solution_series) {
    const Series& values = ours.*series.member;
    if (series.in_every_file) continue;
    Vector sizes(values.columns);
    for (Index i = 0; i < sizes.size(); ++i) sizes[i] = finite_peak(values, i);
    // A row's bound is held to its own size, or the row's.
    const bool bound = series.member == &Solution::y_lower || series.member == &Solution::y_upper;
    for (Index i = 0; i < sizes.size() && bound; ++i) sizes[i] = finite_peak(ours.y, i);
    if (bound || series.member == &Solution::y)
      sizes = sizes.cwiseMax(fresh.row_sizes.head(sizes.size()));
    if (series.member == &Solution::eta && is_noise) continue;
    comparison.each(series.name, theirs.*series.member, values, [&](std::size_t k, std::size_t i) {
      return sizes[i] + (std::isfinite(values(k, i)) ? std::abs(values(k, i)) : 0);
    });
  }
  return x_sizes;
}

void compare_condensed(Comparison& comparison, const Units& units, const Witness& stored,
                       const Witness& fresh, const Vector& state_sizes, const Series& adjoint) {
  comparison.require("list of knots", stored.elapsed == fresh.elapsed);
  comparison.series("witness's x", stored.x, fresh.x, state_sizes);
  const Vector sizes = column_sizes(adjoint, units.adjoints);
  comparison.series("witness's p", stored.p, fresh.p, sizes);
  comparison.each("list of multipliers", {1, stored.multipliers}, {1, fresh.multipliers},
                  [&](std::size_t k, std::size_t) {
                    return std::abs(fresh.multipliers[k]) + (k < adjoint.columns ? sizes[k] : 0);
                  });
}

}  // namespace rachford
