#include "certificate/energy/signs.hpp"

#include <cmath>

namespace rachford {
namespace {

using legendre::Polynomial;

Sign sign_of(double value, double error) {
  if (std::abs(value) > error) return value > 0 ? Sign::positive : Sign::negative;
  return error == 0 ? Sign::zero : Sign::unknown;
}

Sign product(Sign a, Sign b) {
  if (a == Sign::zero || b == Sign::zero) return Sign::zero;
  if (a == Sign::unknown || b == Sign::unknown) return Sign::unknown;
  return a == b ? Sign::positive : Sign::negative;
}

Sign sum(Sign a, Sign b) {
  if (a == Sign::zero || b == Sign::zero) return a == Sign::zero ? b : a;
  return a == b ? a : Sign::unknown;
}

/// An entry of A or B that is not zero in a cell: it feeds `to` from the adjoint of state `from`.
struct Feed {
  Index from, to;
  Sign sign;
};

/// `to` counts the states and then the controls. A fit may cross zero by its rounding where the
/// entry only touches it.
std::vector<Feed> feeds_in(const Model& model, const Cell& cell) {
  constexpr double fit_rounding = 50 * epsilon;
  const Index n = model.states();
  const Coefficients peaks = model.peaks_in(cell);
  std::vector<Feed> feeds;
  for (Index entry = 0; entry < peaks.first_c(); ++entry) {
    if (peaks.entries()[entry] == 0 || entry % n == entry / n) continue;
    Polynomial f = model.series_of(cell, entry);
    f[0] += std::copysign(fit_rounding * peaks.entries()[entry], f[0]);
    std::vector<double> roots;
    legendre::append_roots(f, roots);
    feeds.push_back({entry % n, entry / n, roots.empty() ? sign_of(f[0], 0) : Sign::unknown});
  }
  return feeds;
}

/// How many derivatives of w vanish where p is a combination of `weights`' rows: those for which
/// each entry of E Aᵏ b cancels to rounding or, if the data vary, is zero by its pattern.
int order_of_zero(const Model& model, const Cell& cell, const Matrix& weights, Index control) {
  Coefficients data = model.constants();
  model.evaluate(cell, 0, data);
  const Coefficients peaks = model.peaks_in(cell);
  Vector values = data.b().col(control);
  Vector terms = peaks.b().col(control);
  int order = 0;
  for (; order < legendre::terms - 1; ++order) {
    const Vector sizes = magnitudes(weights) * terms;
    const Vector seen = Model::varies_in(cell) ? sizes : Vector(weights * values);
    if ((seen.array().abs() > 4 * (order + 1) * data_rounding * sizes.array()).any()) break;
    values = data.a() * values;
    terms = peaks.a() * terms;
  }
  return order;
}

}  // namespace

std::vector<Sign> signs_by_monotony(const AdjointEnclosure& enclosure) {
  const Flow& flow = enclosure.flow();
  const Index n = flow.model().states();
  const Index m = flow.model().controls();
  const std::vector<const Conditions::Block*> blocks = blocks_by_knot(flow);
  std::vector<Sign> found(flow.pieces().size() * m);
  std::vector<Sign> signs(n + m, Sign::zero);
  std::vector<Feed> feeds;
  const Cell* cell = nullptr;
  for (std::size_t j = flow.pieces().size(); j-- > 0;) {
    const Piece& piece = flow.pieces()[j];
    const Segment& segment = flow.segments()[piece.segment];
    if (std::exchange(cell, segment.cell) != segment.cell) feeds = feeds_in(flow.model(), *cell);
    const bool last = j + 1 == segment.end_piece;
    Vector p = enclosure.p(piece.segment);
    if (!last) p = flow.adjoint_on(piece, p).transpose() * Vector(legendre::basis_at(1));
    const Vector error = last ? enclosure.p_error(piece.segment) : enclosure.p_error_on(j);
    const Conditions::Block* jump = last ? blocks[piece.segment + 1] : nullptr;
    for (Index i = 0; i < n; ++i) {
      const Sign seen = sign_of(p[i], error[i]);
      if (seen != Sign::unknown || (jump != nullptr && peak(jump->weights.col(i)) > 0))
        signs[i] = seen;
    }
    std::fill(signs.begin() + n, signs.end(), Sign::zero);
    for (bool changed = true; std::exchange(changed, false);) {
      for (const auto& [from, to, sign] : feeds) {
        const Sign fed = sum(signs[to], product(sign, signs[from]));
        changed = std::exchange(signs[to], fed) != fed || changed;
      }
    }
    std::copy(signs.begin() + n, signs.end(), found.begin() + static_cast<Index>(j) * m);
  }
  return found;
}

Sign sign_at_an_end(const AdjointEnclosure& enclosure, std::size_t piece, Index control,
                    const Arc& arc) {
  const Flow& flow = enclosure.flow();
  const Segment& segment = flow.segments()[flow.pieces()[piece].segment];
  const std::size_t next = flow.pieces()[piece].segment + 1;
  const bool at_last = arc.to == 1 && piece + 1 == segment.end_piece &&
                       (next == flow.segments().size() ||
                        peak(enclosure.p(next)) + peak(enclosure.p_error(next)) == 0);
  if (!at_last && !(arc.from == -1 && piece == 0)) return Sign::unknown;
  const Conditions::Block* block = blocks_by_knot(flow)[at_last ? next : 0];
  if (block == nullptr) return Sign::unknown;
  const Matrix& weights = block->weights;
  const int order = order_of_zero(flow.model(), *segment.cell, weights, control);

  // Taylor's coefficients in the distance from that end. By Markov's inequality an error of
  // degree 19 adds at most its peak times the last polynomial's coefficient.
  Polynomial z = enclosure.z(piece, control);
  for (int k = 1; k < legendre::terms && !at_last; k += 2) z[k] = -z[k];
  const legendre::Square& taylor = legendre::tables().taylor;
  const Polynomial coefficients = taylor * z;
  const Polynomial errors = enclosure.z_error(piece, control) * taylor.col(legendre::terms - 1);
  double rest = 0;
  for (int k = legendre::terms - 1; k > order; --k) {
    rest = (rest + std::abs(coefficients[k]) + errors[k]) * (arc.to - arc.from);
  }
  const Sign sign =
      sign_of(order % 2 == 0 ? coefficients[order] : -coefficients[order], errors[order] + rest);
  return sign == Sign::zero ? Sign::unknown : sign;
}

}  // namespace rachford
