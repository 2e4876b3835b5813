// price ‖y‖ is price σ for a slack σ ≥ ‖y‖, which then stands for the norm in its own row.
#include "model/terms/standard_form.hpp"

namespace rachford {

void rewrite_norm_prices(StandardForm& form) {
  for (std::size_t j = 0; j < form.rows.size(); ++j) {
    if (is_always(form.rows[j].price, 0)) continue;
    const Index size =
        form.add_slack(j, {"the norm of " + form.rows[j].name, Role::size, form.rows[j].price});
    form.replace_norm(j, size);
    form.rows[j].price = 0;
  }
}

}  // namespace rachford
