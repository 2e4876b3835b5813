#include "engines/elements/indicators.hpp"

#include <algorithm>
#include <cmath>

namespace rachford {

Resolution resolution_of(const Expansion& expansion, const Mesh& mesh, const Scales& scales) {
  // Where a series converges, each term is at most this share of the one before.
  constexpr double decay = 0.1;
  const auto next_after = [](const Matrix& series, Index last, Index k) {
    return decay * (std::abs(series(last, k)) + decay * std::abs(series(last - 1, k)));
  };
  Vector tails = Vector::Zero(std::ssize(mesh.elements())), control_tails = tails, lost = tails;
  for (Index k = 0; k < tails.size(); ++k) {
    const Element& element = mesh.elements()[k];
    for (Index i = 0; i < scales.states.size(); ++i)
      tails[k] = std::max(
          tails[k], next_after(expansion.states, (i + 1) * state_terms - 1, k) / scales.states[i]);
    for (Index bound = 0; bound < mesh.working().rows(); ++bound) {
      if (!mesh.working()(bound, k)) continue;
      const Matrix& series = bound % 2 == 0 ? element.lower : element.upper;
      tails[k] = std::max(tails[k],
                          decay * peak(series.col(bound / 2).tail(legendre::terms - state_terms)) /
                              scales.rows[bound / 2]);
    }
    if (element.terms() < control_terms || element.maps->root.size() == 0) continue;
    for (Index last = control_terms - 1; last < expansion.controls.rows(); last += control_terms) {
      const double next = next_after(expansion.controls, last, k);
      lost[k] += element.maps->root.col(last).squaredNorm() * next * next / 2;
      control_tails[k] = std::max(control_tails[k], next / scales.rows[last / control_terms]);
    }
  }
  return {tails, control_tails, lost};
}

/// Let M take the state at an element's start to its last coefficients. Those of p are then Mᵀ
/// times the part of p that decays across the element. Over z time constants, Galerkin's method
/// misses the far end by about z Mᵀ Mᵀ times that, and z is some 2 state_terms where this first
/// matters. On a free arc a force drives p, and this would overstate the defect.
Vector adjoint_defects(const Mesh& mesh, const Scales& scales, const Witness& pair) {
  const Index n = scales.states.size();
  Vector defects = Vector::Zero(std::ssize(mesh.elements())), once(n);
  for (Index k = 1; k < defects.size(); ++k) {
    if (!mesh.elements()[k].holds_all_controls()) continue;
    const Matrix& states = mesh.elements()[k].maps->states;
    const Eigen::Map<const Matrix, 0, Eigen::Stride<Eigen::Dynamic, state_terms>> last(
        &states(state_terms - 1, states.cols() - n), n, n, {states.rows(), state_terms});
    const auto p = [&](Index at) { return Vector::Map(&pair.p.values[at * n], n); };
    once = last.transpose().lazyProduct(p(k) - p(k - 1));
    defects[k] = 2 * state_terms * last.transpose().lazyProduct(once).cwiseAbs().dot(scales.states);
  }
  return defects;
}

}  // namespace rachford
