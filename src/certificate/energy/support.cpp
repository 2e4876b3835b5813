#include "certificate/energy/support.hpp"

#include <algorithm>
#include <cmath>

#include "certificate/energy/signs.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;

Polynomial constant(double value) { return Polynomial::Unit(0) * value; }

class Summation {
 public:
  Summation(const AdjointEnclosure& enclosure, const Vector& far)
      : enclosure_(enclosure), far_(far) {}

  void add(std::size_t j, Index i, const Coefficients& misfit) {
    const double error = enclosure_.z_error(j, i);
    if (error == 0) return;
    const Piece& piece = enclosure_.flow().pieces()[j];
    const Box& box = piece.data->boxes[i];
    const double root_r = piece.data->root_r.col(i).maxCoeff();
    const Polynomial z = enclosure_.z(j, i);
    const bool far_below = box.lower[0] < -far_[i];
    const bool far_above = box.upper[0] > far_[i];
    for (const Arc& arc : clip(z, {constant(-error), constant(error)}).arcs) {
      const Side side = arc.side == Side::inside && far_below != far_above
                            ? side_by_structure(j, i, arc)
                            : arc.side;
      const legendre::Square basis = legendre::basis_on(arc.from, arc.to);
      const Polynomial values = basis * z;
      const Polynomial weights = piece.width() * weights_on(arc);
      const double weight = weights.dot(values.cwiseAbs()) + error * weights.sum();
      // Each bound counts only where w can have its sign.
      const auto towards = [&](const Polynomial& bound,
                               double bound_error) -> std::pair<double, double> {
        if (!bound.allFinite()) return {0, infinity};
        const Polynomial at_nodes = basis * bound;
        return {weights.dot(values.cwiseProduct(at_nodes)),
                error * weights.sum() * legendre::magnitude(bound) + weight * root_r * bound_error};
      };
      const auto [below, below_error] = towards(box.lower, misfit.lower()[i]);
      const auto [above, above_error] = towards(box.upper, misfit.upper()[i]);
      double value = side == Side::lower ? below : above;
      double value_error = side == Side::lower ? below_error : above_error;
      if (side == Side::inside) {  // Here |v| ≤ 2 error.
        value = 0;
        value_error = 2 * (below_error + above_error);
      }
      if ((far_below && side != Side::upper) || (far_above && side != Side::lower)) {
        const Side open = far_below && far_above ? Side::inside
                          : far_below            ? Side::lower
                                                 : Side::upper;
        sum.leaks.push_back({j, i, arc, open, value + value_error, weight * root_r});
      } else {
        sum.near += value + value_error;
        sum.error += value_error;
      }
    }
  }

  BoxSupport sum;

 private:
  Side side_by_structure(std::size_t piece, Index control, const Arc& arc) {
    if (signs_.empty()) signs_ = signs_by_monotony(enclosure_);
    Sign sign = signs_[piece * far_.size() + control];
    if (sign == Sign::unknown) sign = sign_at_an_end(enclosure_, piece, control, arc);
    if (sign == Sign::unknown) return Side::inside;
    // Where w is zero, the near bound is as good as any.
    const bool lower_is_near =
        enclosure_.flow().pieces()[piece].data->boxes[control].lower[0] >= -far_[control];
    return sign == Sign::negative || (sign == Sign::zero && lower_is_near) ? Side::lower
                                                                           : Side::upper;
  }

  const AdjointEnclosure& enclosure_;
  const Vector& far_;
  std::vector<Sign> signs_;
};

}  // namespace

double BoxSupport::total() const {
  double sum = near;
  for (const Leak& leak : leaks) sum += leak.support;
  return sum;
}

BoxSupport box_support(const AdjointEnclosure& enclosure, const ControlMask& silent,
                       const Vector& far) {
  const Flow& flow = enclosure.flow();
  Summation summation(enclosure, far);
  for (const Segment& segment : flow.segments()) {
    const Coefficients misfit = flow.model().misfit_in(*segment.cell);
    for (std::size_t j = segment.first_piece; j < segment.end_piece; ++j) {
      for (Index i = 0; i < far.size(); ++i) {
        if (!silent(i, segment.cell->stretch)) summation.add(j, i, misfit);
      }
    }
  }
  return std::move(summation.sum);
}

}  // namespace rachford
