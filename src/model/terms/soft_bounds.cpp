// A soft row is lower ≤ value − e ≤ upper, for a slack e that costs penalty |e| + ½ penalty_squared
// e².
#include "model/convexity.hpp"
#include "model/terms/standard_form.hpp"

namespace rachford {

void rewrite_soft_bounds(StandardForm& form) {
  for (std::size_t j = 0; j < form.rows.size(); ++j) {
    const Inequality& given = form.rows[j];
    if (!given.is_soft || !is_bounded(given.lower, given.upper)) continue;
    if (is_always(given.penalty, 0) && is_always(given.penalty_squared, 0)) {
      form.rows[j].lower = -infinity;
      form.rows[j].upper = infinity;
      continue;
    }
    const bool has_upper = !is_always(given.upper, infinity);
    const bool has_both = has_upper && !is_always(given.lower, -infinity);
    const bool is_point = given.is_point();
    const Index excess =
        form.add_slack(j, {"the excess of " + given.name, Role::excess, given.penalty,
                           given.penalty_squared, has_both && !is_point});
    form.rows[j].is_soft = false;
    form.rows[j].report = Report::soft_sides;
    form.rows[j].weights[excess] = has_upper ? -1 : 1;
    if (!has_both || !is_point) continue;
    // One constant e ≥ 0 serves both sides, in a row for each.
    const Inequality& row = form.rows[j];
    require_uncrossed(row, row.lower(row.from), row.upper(row.from), not_a_number);
    form.add_row_after(j, Report::soft_sides).lower = -infinity;
    form.rows[j].weights[excess] = 1;
    form.rows[j].upper = infinity;
  }
}

}  // namespace rachford
