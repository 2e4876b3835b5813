#include "engines/splitting/general/plant_map.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/factor.hpp"
#include "runtime/ranks.hpp"

namespace rachford {
namespace {

/// An output's first weight is this over the square of its gain from u. If it stays so, thirty
/// times more or less takes DR up to twenty times as long.
constexpr double output_weight = 30;
/// A norm of the controls takes a third of the iterations with this share of that weight.
constexpr double thrust_share = 0.1;
constexpr int power_steps = 6;

bool is_bounded(const Element& element, Index row) {
  return element.lower(0, row) > -infinity || element.upper(0, row) < infinity;
}

/// The pointwise map sums ½ u² over the nodes. With ½ cᵀ (I − gram) c beside it, that is exact for
/// a polynomial. At the end of a stretch this is slightly concave, which DR stands while the
/// curvature times λ is small (Guo, Han and Yuan, SIAM J. Numer. Anal. 55, 2017).
Matrix quadrature_correction(const Matrix& gram, double lambda) {
  const Matrix correction = Matrix::Identity(gram.rows(), gram.cols()) - gram;
  const Matrix allowed = 0.2 / std::max(lambda, 1.0) * gram;
  const bool is_safe = solve_positive_definite(correction + allowed, gram.col(0)).has_value();
  return is_safe ? correction : Matrix::Zero(gram.rows(), gram.cols());
}

}  // namespace

PlantMap::PlantMap(MPI_Comm comm, const QuadraticModel& model, const PiecedGrid& grid,
                   const StageTree& tree, const Scales& scales, double lambda)
    : comm_(comm),
      model_(model),
      grid_(grid),
      tree_(tree),
      lambda_(lambda),
      scales_(scales),
      problem_(comm, model, grid.elements, scales_, tree),
      sights_(grid.pieces.size()) {
  for (Index k = problem_.first(); k < problem_.end(); ++k) {
    const GridPiece& piece = grid.pieces[k];
    const Matrix zero = Matrix::Zero(piece.terms, piece.terms);
    sights_[k] = grid.is_fitted ? Sight{Matrix::Identity(piece.terms, piece.terms),
                                        piece.gram,
                                        quadrature_correction(piece.gram, lambda),
                                        {}}
                                : Sight{piece.inverse_gram, piece.inverse_gram, zero, {}};
  }
}

/// The controls are held by `shares` of their metric. `more` rows of zeros follow.
Matrix PlantMap::control_rows(Index piece, const Vector& shares, bool is_corrected,
                              Index more) const {
  const GridPiece& at = grid_.pieces[piece];
  const Sight& sight = sights_[piece];
  const Index m = model_.controls();
  Matrix rows = Matrix::Zero(m * at.terms + more, m * at.terms + model_.states());
  for (Index i = 0; i < m; ++i) {
    const Matrix root = symmetric_root(shares[i] * sight.curvature +
                                       (is_corrected ? grid_.shares[i] : 0) * sight.correction)
                            .root;
    rows.block(i * at.terms, i * at.terms, root.rows(), at.terms) =
        std::sqrt(at.metric[i] * grid_.elements[piece].width() / scales_.cost) * root;
  }
  return rows;
}

/// The gain is that of the plant under its own cost and conditions, which is finite even if it is
/// unstable. It comes from the power method.
Vector PlantMap::first_weights() {
  const Index m = model_.controls(), first = problem_.first(), count = problem_.end() - first;
  Vector weights = Vector::Zero(model_.rows());
  if (model_.rows() == m) return weights;
  const Vector shares = (model_.jump_sizes().array() > 0).select(1, grid_.shares.cwiseMax(0.01));
  std::vector<Matrix> roots(count), rows(count);
  for (Index j = 0; j < count; ++j) {
    problem_.set_rows(first + j, control_rows(first + j, shares, false, 0));
    roots[j] = std::sqrt(grid_.elements[first + j].width() / scales_.cost) *
               symmetric_root(grid_.pieces[first + j].gram).root;
  }
  problem_.factor();
  std::vector<Vector> y(count);
  const auto norm = [&] {
    Matrix squares = Matrix::Zero(1, tree_.end() - tree_.first());
    for (Index j = 0; j < count; ++j) squares(j) = y[j].squaredNorm();
    Matrix partial = tree_.partial_sums(squares);
    sum_over_ranks(comm_, std::span(partial.data(), partial.size()));
    return std::sqrt(tree_.total(partial)[0]);
  };
  const double duration = model_.plant().duration();
  for (Index r = m; r < model_.rows(); ++r) {
    for (Index j = 0; j < count; ++j) {
      const Element& element = grid_.elements[first + j];
      rows[j] = roots[j] * element.maps->rows.middleRows(r * state_terms, element.terms());
      y[j] = (1 + element.end / duration) * Vector::Unit(rows[j].rows(), 0);
    }
    double gain = norm();
    for (int step = 0; step < power_steps && gain > 0; ++step, gain = norm()) {
      for (Index j = 0; j < count; ++j)
        problem_.forces(first + j) = rows[j].transpose() * y[j] / gain;
      problem_.respond();
      for (Index j = 0; j < count; ++j) y[j] = rows[j] * problem_.variables(first + j);
    }
    const double natural = scales_.cost / (duration * scales_.rows[r] * scales_.rows[r]);
    // A linear cost presses on a bound with its whole price, however great the gain is.
    weights[r] = std::clamp(output_weight / gain, (model_.is_singular() ? 3 : 1e-6) * natural,
                            1e8 * natural);
  }
  for (const QuadraticModel::Label& cone : model_.norms()) {
    if (cone.is_point) continue;
    auto entries = weights.segment(cone.place + 1, cone.entries);
    const bool sees_control = std::ranges::any_of(grid_.elements, [&](const Element& element) {
      return element.sees_control(cone.place + 1, cone.entries);
    });
    entries.setConstant(entries.minCoeff() * (sees_control ? thrust_share : 1));
  }
  for (Index j = 0; j < count; ++j) problem_.forces(first + j).setZero();
  return weights;
}

double PlantMap::root_on(Index piece, const RowTile& tile) const {
  if (!is_bounded(grid_.elements[piece], tile.row)) return 0;
  return std::ldexp(
      std::sqrt(grid_.pieces[piece].metric[tile.row] * tile.weight / (lambda_ * scales_.cost)),
      tile.rung.level);
}

void PlantMap::weigh(Index piece, std::span<const RowTile> tiles) {
  const Index m = model_.controls();
  Index more = 0;
  for (const RowTile& tile : tiles) more += tile.row < m ? 0 : tile.rank();
  Matrix rows = control_rows(piece, Vector::Constant(m, 1 / lambda_), true, more);
  Index next = rows.rows() - more;
  for (const RowTile& tile : tiles) {
    if (tile.row < m) continue;
    rows.middleRows(std::exchange(next, next + tile.rank()), tile.rank()) =
        root_on(piece, tile) *
        tile.of_legendre.topRows(tile.rank())
            .lazyProduct(
                grid_.elements[piece].maps->rows.middleRows<control_terms>(tile.row * state_terms));
  }
  problem_.set_rows(piece, rows);
}

double PlantMap::load(Index piece, std::span<const RowTile> tiles) {
  const GridPiece& at = grid_.pieces[piece];
  const Element& element = grid_.elements[piece];
  Sight& sight = sights_[piece];
  const Index m = model_.controls();
  sight.moments.resize(at.terms, m);
  auto aims = problem_.aims(piece);
  Index next = m * at.terms;
  double square = 0;
  for (auto tile = tiles.begin(); tile != tiles.end();) {
    const Index r = tile->row;
    RowTile::Coefficients sums = RowTile::Coefficients::Zero();
    for (; tile != tiles.end() && tile->row == r; ++tile) {
      if (r < m) {
        sums += tile->weight * tile->taylor.transpose().lazyProduct(tile->moments);
        continue;
      }
      RowTile::Coefficients seen = tile->of_moments.lazyProduct(tile->moments) + tile->of_origin;
      sums += tile->weight * tile->of_legendre.transpose().lazyProduct(seen);
      seen -= tile->of_legendre.lazyProduct(
          element.vectors->rows.segment<control_terms>(r * state_terms));
      aims.segment(std::exchange(next, next + tile->rank()), tile->rank()) =
          root_on(piece, *tile) * seen.head(tile->rank());
    }
    square += at.metric[r] * sums.head(at.terms).squaredNorm() / element.width();
    if (r >= m) continue;
    sight.moments.col(r) = sums.head(at.terms) / element.width();
    problem_.forces(piece).segment(r * at.terms, at.terms) =
        -at.metric[r] / (lambda_ * scales_.cost) * sight.to_nodes.lazyProduct(sums.head(at.terms));
  }
  return square;
}

void PlantMap::polynomials(Index piece, Polynomials& series) const {
  const GridPiece& at = grid_.pieces[piece];
  const Element& element = grid_.elements[piece];
  const Sight& sight = sights_[piece];
  const auto z = problem_.variables(piece);
  series.setZero(control_terms, model_.rows());
  for (Index r = 0; r < series.cols(); ++r) {
    if (r < model_.controls()) {
      series.col(r).head(at.terms) = sight.to_nodes.lazyProduct(z.segment(r * at.terms, at.terms)) -
                                     at.inverse_gram.lazyProduct(sight.moments.col(r));
      continue;
    }
    RowTile::Coefficients y = element.vectors->rows.segment<control_terms>(r * state_terms);
    for (Index j = 0; j < z.size(); ++j)
      y += z[j] * element.maps->rows.col(j).segment<control_terms>(r * state_terms);
    series.col(r).head(at.output_terms) = y.head(at.output_terms);
  }
}

Matrix PlantMap::pulls(Index piece) const {
  const Sight& sight = sights_[piece];
  const auto c =
      Matrix::Map(problem_.variables(piece).data(), sight.moments.rows(), model_.controls());
  return (sight.curvature.lazyProduct(c) - sight.to_nodes.lazyProduct(sight.moments)) / lambda_ +
         sight.correction.lazyProduct(c) * grid_.shares.asDiagonal();
}

Vector PlantMap::polynomial_for(Index piece, Index control, const Vector& pull) const {
  const GridPiece& at = grid_.pieces[piece];
  if (!grid_.is_fitted) return lambda_ * pull;
  const Vector c = problem_.variables(piece).segment(control * at.terms, at.terms);
  return lambda_ * at.inverse_gram *
         Vector(pull - grid_.shares[control] * sights_[piece].correction * c);
}

Matrix PlantMap::densities(Index piece, std::span<const RowTile> tiles) {
  Matrix series = Matrix::Zero(control_terms, model_.rows());
  const Vector residuals = problem_.residuals(piece);
  Index next = model_.controls() * grid_.pieces[piece].terms;
  for (const RowTile& tile : tiles) {
    if (tile.row < model_.controls()) continue;
    series.col(tile.row) -=
        root_on(piece, tile) * scales_.cost / grid_.elements[piece].width() *
        tile.of_legendre.topRows(tile.rank())
            .transpose()
            .lazyProduct(residuals.segment(std::exchange(next, next + tile.rank()), tile.rank()));
  }
  return series;
}

}  // namespace rachford
