#include "certificate/common/witness_form.hpp"

#include <algorithm>
#include <cmath>

namespace rachford {
namespace {

bool finite(const std::vector<double>& values) {
  return std::all_of(values.begin(), values.end(), [](double v) { return std::isfinite(v); });
}

}  // namespace

std::string shape_fault(const Model& model, const Witness& witness) {
  const auto n = static_cast<std::size_t>(model.states());
  const std::vector<double>& knots = witness.elapsed;
  const bool fits = knots.size() >= 2 && witness.x.columns == n && witness.p.columns == n &&
                    witness.x.values.size() == knots.size() * n &&
                    witness.p.values.size() == (knots.size() - 1) * n &&
                    static_cast<Index>(witness.multipliers.size()) == model.conditions().count();
  if (!fits) return "the answer's sizes don't match the problem's";
  if (!finite(knots) || !std::is_sorted(knots.begin(), knots.end()) || knots.front() != 0 ||
      std::abs(knots.back() - model.duration()) > 4 * epsilon * model.duration()) {
    return "the answer's segments don't span the problem's horizon";
  }
  return {};
}

std::string range_fault(const Witness& witness) {
  if (!finite(witness.p.values) || !finite(witness.multipliers)) return "the adjoint is not finite";
  if (!finite(witness.x.values)) {
    return "the state grows past the range of a double; pin the unstable states in boundary.xf";
  }
  return {};
}

}  // namespace rachford
