#include "model/terms/norm_term.hpp"

#include <algorithm>
#include <array>

#include "algebra/bernstein.hpp"

namespace rachford {
namespace {

/// Converting more terms to Bernstein's would magnify their rounding past 1e-12.
constexpr int hull_terms = 13, rest_terms = legendre::terms - hull_terms;
/// Of one interval. Each gains a factor of 4 or more, and an apex or a touch takes one at each
/// depth. Past these the bound still holds, but is loose.
constexpr int max_depth = 30, max_halvings = 400;

using Hull = Eigen::Matrix<double, hull_terms, Eigen::Dynamic>;

/// Takes Legendre coefficients to those on the left half, or on the right one.
const legendre::Square& to_half(int side) {
  static const std::array<legendre::Square, 2> halves = [] {
    std::array<legendre::Square, 2> found;
    for (int k = 0; k < 2; ++k) {
      const Matrix whole =
          Matrix(legendre::tables().to_coefficients) * Matrix(legendre::basis_on(k - 1, k));
      found.at(k) = whole.triangularView<Eigen::Upper>();
    }
    return found;
  }();
  return halves.at(side);
}

/// Whether h + ‖y‖ ≤ level, by the Bernstein coefficients of ‖y‖² − (level − h)². Unlike those of
/// y, they don't stray from a curve that slides along the cone.
bool squares_stay_below(const Hull& hull, double level) {
  const Vector radius = level - hull.col(0).array();
  if (radius.minCoeff() < 0) return false;
  static const Eigen::Matrix<double, hull_terms, hull_terms> weights =
      bernstein::mean_products(hull_terms, hull_terms);
  Eigen::Matrix<double, 2 * hull_terms - 1, 1> sum = decltype(sum)::Zero();
  for (Index j = 0; j < hull_terms; ++j) {
    Eigen::Matrix<double, hull_terms, 1> products = -radius[j] * radius;
    for (Index i = 1; i < hull.cols(); ++i) products += hull(j, i) * hull.col(i);
    sum.segment<hull_terms>(j) += weights.col(j).cwiseProduct(products);
  }
  return sum.maxCoeff() <= 0;
}

}  // namespace

void apply_turn(const MatrixView& v, Eigen::Ref<Matrix> values) {
  for (Index j = 0; j < v.rows(); ++j) {
    auto entries = values.row(j).tail(v.cols());
    const double along = v.row(j).dot(entries);
    values.row(j) *= v.row(j).squaredNorm();
    entries -= 2 * along * v.row(j);
  }
}

double NormMaximum::include(const Nodes& series) {
  if (!series.allFinite()) return bound_ = infinity;
  halvings_ = 0;
  search(series, 0);
  return bound_;
}

void NormMaximum::search(const Nodes& series, int depth) {
  static const Eigen::Matrix<double, hull_terms, hull_terms> convert =
      bernstein::from_legendre(hull_terms);
  const Hull hull = convert.lazyProduct(series.topRows<hull_terms>());
  const double rest = legendre::tables().taylor.row(0).tail<rest_terms>().dot(
      series.bottomRows<rest_terms>().cwiseAbs().rowwise().sum());
  // The function is convex in (h, y), so it lies below the largest of these.
  const Eigen::Matrix<double, hull_terms, 1> values =
      hull.col(0) + hull.rightCols(hull.cols() - 1).rowwise().norm();
  attained_ = std::max({attained_, values[0] - rest, values[hull_terms - 1] - rest});
  const double level = std::max(floor_, attained_ + accuracy_), most = values.maxCoeff() + rest;
  if (most > level && squares_stay_below(hull, level - rest)) {
    bound_ = std::max(bound_, level);
  } else if (most <= level || depth == max_depth || ++halvings_ > max_halvings) {
    bound_ = std::max(bound_, most);
  } else {
    // The higher half first, since what it attains spares the search in the other.
    const int first =
        values.tail<hull_terms / 2>().sum() > values.head<hull_terms / 2>().sum() ? 1 : 0;
    for (const int side : {first, 1 - first}) search(to_half(side).lazyProduct(series), depth + 1);
  }
}

}  // namespace rachford
