// The soft terms between the samples: their cost, integrated from kink to kink, and what Fenchel's
// inequality leaves of it under the multiplier's density.
#include <algorithm>
#include <cmath>

#include "algebra/bernstein.hpp"
#include "certificate/sampled/examiner.hpp"
#include "model/terms/norm_term.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;

/// Calls visit(basis, weights) for each stretch of [from, to] on which a function is positive. `f`
/// is its series there, and the weights are shares of the piece.
template <typename Visit>
void for_positive(const Polynomial& f, double from, double to, std::vector<double>& kinks,
                  const Visit& visit) {
  std::vector<double> ends{-1};
  legendre::append_roots(f, ends);
  ends.push_back(1);
  const auto on_piece = [&](double xi) { return from + (1 + xi) / 2 * (to - from); };
  for (std::size_t j = 0; j + 1 < ends.size(); ++j) {
    const double begin = on_piece(ends[j]), end = on_piece(ends[j + 1]);
    if (j > 0) kinks.push_back(begin);
    if (legendre::evaluate(f, (ends[j] + ends[j + 1]) / 2) > 0)
      visit(legendre::basis_on(begin, end),
            Polynomial((end - begin) / 2 * legendre::tables().weights));
  }
}

/// One soft term on a piece. Its integrals are means over the piece.
struct SoftTerm {
  Nodes rows;  ///< The head less its bound, and the entries.
  Polynomial penalty, squared;
  double size;

  double paid = 0, excess = 0, error = 0;
  std::vector<double> kinks = {};

  [[nodiscard]] Polynomial values(const legendre::Square& basis) const {
    const Nodes at = basis.lazyProduct(rows);
    return at.col(0) + at.rightCols(at.cols() - 1).rowwise().norm();
  }

  void integrate(double from, double to, int depth = 0) {
    // Halving goes on until a kink of the norm, at its apex, adds no more than rounding.
    constexpr int max_depth = 30, kink_depth = 12;
    const Polynomial f = legendre::interpolate(values(legendre::basis_on(from, to)));
    if (rows.cols() > 1) {
      double miss = peak(f.tail<3>());
      for (const auto& [xi, end] : {std::pair{-1, from}, {1, to}}) {
        const Vector at = rows.transpose() * legendre::basis_at(end);
        miss = std::max(
            miss, std::abs(at[0] + at.tail(at.size() - 1).norm() - legendre::evaluate(f, xi)));
      }
      if (miss * (to - from) > 4 * step_rounding * size && depth < max_depth) {
        if (depth == kink_depth) kinks.push_back((from + to) / 2);
        integrate(from, (from + to) / 2, depth + 1);
        return integrate((from + to) / 2, to, depth + 1);
      }
      error += miss * (to - from) / 2;
    }
    for_positive(f, from, to, kinks, [&](const legendre::Square& basis, const Polynomial& weights) {
      const Polynomial over = values(basis).cwiseMax(0);
      const Polynomial slope = basis * penalty + (basis * squared).cwiseProduct(over) / 2;
      excess += weights.dot(over);
      paid += weights.dot(over.cwiseProduct(slope.cwiseMax(0)));
    });
  }
};

double minimum(const Polynomial& f) { return -legendre::maximum(-f); }

/// Moves a density, as series on its own stretch, to where the conjugate of the cost is finite.
void confine(Nodes& density, const Polynomial& penalty, bool is_capped) {
  density.col(0) = -density.col(0);
  const double outside = density.cols() == 1
                             ? legendre::maximum(density.col(0))
                             : NormMaximum(0, 8 * epsilon * peak(density)).include(density);
  density.col(0) = -density.col(0);
  density(0, 0) += std::max(outside, 0.0);
  if (!is_capped) return;
  const double over = legendre::maximum(density.col(0) - penalty), least = minimum(penalty);
  if (over > 0) density *= least > 0 ? least / (least + over) : 0;
}

}  // namespace

void SampledExaminer::add_soft_path(const PathPlace& place) {
  const SampleStep& step = model_->step(place.step);
  const auto [t, row, weight] = step.shape->pieces[place.piece].paths[place.path];
  const StepTerm& term = form().terms[t];
  const auto upper = step.pieces[place.piece].upper.col(row);
  if (!std::isfinite(upper[0]) || (is_conflict() && term.feeds < 0)) return;
  const std::vector<PathDensity>& all = witness_->densities;
  const bool is_inside = term.entries == 0 && bernstein::upper_bound(series_.col(row) - upper) <= 0;
  double done = -1;
  for (auto own = std::ranges::lower_bound(all, place, {}, &PathDensity::place);
       own != all.end() && own->place == place; ++own) {
    if (own->from > done && !is_inside) add_soft_part(place, done, own->from, nullptr);
    if (!is_inside || peak(own->series) > 0) add_soft_part(place, own->from, own->to, &own->series);
    done = own->to;
  }
  if (done < 1 && !is_inside) add_soft_part(place, done, 1, nullptr);
}

void SampledExaminer::add_soft_part(const PathPlace& place, double from, double to,
                                    const Matrix* given) {
  const SampleStep& step = model_->step(place.step);
  const PieceShape& shape = step.shape->pieces[place.piece];
  const HeldPiece& piece = step.pieces[place.piece];
  const auto [t, row, weight] = shape.paths[place.path];
  const StepTerm& term = form().terms[t];
  SoftTerm soft{series_.middleCols(row, term.rows()), piece.penalty.col(row),
                piece.squared.col(row),
                path_terms(place) + legendre::magnitude(piece.upper.col(row))};
  soft.rows.col(0) -= piece.upper.col(row);
  if (term.feeds >= 0) soft.penalty[0] = costate_[term.feeds];
  if (term.feeds >= 0 && soft.penalty[0] < 0)
    verdict_.fault = "the multiplier of an integral of a norm has the wrong sign";
  soft.integrate(from, to);

  double conjugate = 0, pairing = 0, mass = 0, altered = 0;
  if (given != nullptr && peak(*given) > 0) {
    const legendre::Square basis = legendre::basis_on(from, to);
    const Polynomial penalty = legendre::interpolate(basis * soft.penalty);
    const Polynomial squared = legendre::interpolate(basis * soft.squared);
    Nodes density = Nodes::Zero(legendre::terms, term.rows());
    density.topRows(given->rows()) = *given;
    const bool is_capped = !(minimum(squared) > 0);
    confine(density, penalty, is_capped);
    altered = (density.topRows(given->rows()) - *given).norm() * (to - from) / 2;
    const Polynomial unpaid = density.col(0) - penalty;
    std::vector<double> unused;
    if (!is_capped) {
      for_positive(
          unpaid, -1, 1, unused, [&](const legendre::Square& own, const Polynomial& weights) {
            conjugate += (to - from) / 4 *
                         weights.dot((own * unpaid).cwiseAbs2().cwiseQuotient(own * squared));
          });
    }
    const Polynomial weights = (to - from) / 2 * legendre::tables().weights;
    const Nodes weighed = weights.asDiagonal() * legendre::tables().to_values.lazyProduct(density);
    const Nodes moments = basis.transpose().lazyProduct(weighed);
    pairing = moments.cwiseProduct(soft.rows).sum();
    mass = moments(0, 0);
    add_path_gradient(place, shape.width * moments);
  }
  const double slope =
      legendre::magnitude(soft.penalty) + legendre::magnitude(soft.squared) * soft.excess;
  const double terms = (mass + (soft.excess > 0 ? slope * (to - from) / 2 : 0)) * soft.size;
  const double width = shape.width;
  if (term.feeds >= 0) fed_[term.feeds] += width * (soft.excess + soft.error);
  add_soft_cost(term, width * soft.paid, width * (conjugate + slope * soft.error), width * pairing,
                width * terms);
  // A change of the density is left in the gradient, and costs up to the row's motion times that.
  const double motion =
      shape.row_sizes.middleRows(row, term.rows()).lazyProduct(ranges_).maxCoeff();
  const double own_gap = soft.paid + conjugate - pairing + altered * motion - 8 * epsilon * terms;
  if (own_gap > 0) {
    verdict_.soft_gaps.push_back({place, from, to, width * own_gap, term.part,
                                  std::move(soft.kinks), altered > 1e-3 * mass});
  }
}

}  // namespace rachford
