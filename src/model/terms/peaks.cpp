// price × max value is price s for a constant state s ≥ value, whose start is free.
#include <utility>

#include "model/terms/standard_form.hpp"

namespace rachford {

void rewrite_peaks(StandardForm& form) {
  for (std::size_t j = 0; j < form.rows.size(); ++j) {
    const double price = std::exchange(form.rows[j].peak_price, 0);
    if (price == 0) continue;
    const Index peak = form.add_state("the peak of " + form.rows[j].name, Role::peak);
    StandardForm::spelt_out(form.problem.xf_price, form.states(), peak, 0) = price;
    Inequality& below = form.add_row_after(j, Report::peak);
    below.weights[peak] = -1;
    below.lower = -infinity;
    below.upper = 0;
  }
}

}  // namespace rachford
