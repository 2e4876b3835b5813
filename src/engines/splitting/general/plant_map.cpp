#include "engines/splitting/general/plant_map.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/bernstein.hpp"
#include "engines/elements/scaling.hpp"

namespace rachford {
namespace {

/// Each pass takes a hard row's miss down by about this factor.
constexpr double hard_weight = 1e10;

/// An output's metric is this over the square of its gain from u. Thirty times more or less takes
/// DR up to twenty times as long.
constexpr double output_weight = 30;

}  // namespace

PlantMap::PlantMap(const QuadraticModel& model, PiecedGrid& grid, double lambda)
    : model_(model),
      grid_(grid),
      lambda_(lambda),
      scales_(free_scales(model)),
      transcription_(model, grid.elements, 1 / scales_.cost, scales_.states) {
  add_rows();
  choose_metric();
  set_weights(Vector::Constant(model.controls(), 1 / lambda));
  point_compliance_.resize(point_sizes_.size(), point_sizes_.size());
  for (Index j = 0; j < point_sizes_.size(); ++j) {
    point_compliance_.col(j) =
        -response(Vector::Unit(weights_.size(), point_rows_[j]))(point_rows_);
  }
}

void PlantMap::add_rows() {
  const Index m = model_.controls();
  for (std::size_t k = 0; k < grid_.pieces.size(); ++k) {
    const GridPiece& piece = grid_.pieces[k];
    const Matrix& maps = grid_.elements[k].maps->rows;
    const Index terms = piece.terms;
    for (Index r = 0; r < model_.rows(); ++r) {
      // A control's further terms are held at 0, and an output's are not looked at.
      Matrix rows = maps.block(r * state_terms, 0, control_terms, maps.cols());
      rows.topRows(terms) =
          Matrix(r < m ? piece.inverse_root.transpose() : piece.root) * Matrix(rows.topRows(terms));
      Vector constants = Vector::Zero(control_terms);
      const Transcription::Place place =
          transcription_.add_rows(static_cast<Index>(k), std::move(rows), constants);
      if (r == 0) first_rows_.push_back(place.row);
    }
  }
  std::vector<Transcription::Place> places;
  point_sizes_.resize(std::ssize(model_.points()));
  for (const PointRow& row : model_.points()) {
    const double size = point_sizes_[std::ssize(places)] =
        std::max(row.weights.cwiseAbs().dot(scales_.states), 1e-150);
    places.push_back(
        transcription_.add_state_row(transcription_.knot_at(row.elapsed), row.weights / size));
  }
  transcription_.complete(scales_.rows.head(m));
  riccati_.emplace(transcription_.qp());
  step_.emplace(transcription_.qp());
  residuals_.emplace(transcription_.qp());
  for (const Transcription::Place place : places)
    point_rows_.push_back(transcription_.row_at(place));
}

void PlantMap::set_weights(const Vector& control_shares) {
  weights_ = aims_ = Vector::Zero(transcription_.qp().rows());
  hard_.clear();
  for (const Transcription::Equation& equation : transcription_.equations()) {
    const Index row = hard_.emplace_back(transcription_.row_at(equation.place));
    weights_[row] = hard_weight;
    aims_[row] = equation.target;
  }
  for (std::size_t k = 0; k < grid_.pieces.size(); ++k) {
    const GridPiece& piece = grid_.pieces[k];
    const Element& element = grid_.elements[k];
    for (Index r = 0; r < model_.rows(); ++r) {
      const bool control = r < model_.controls();
      if (!control && element.lower(0, r) == -infinity && element.upper(0, r) == infinity) continue;
      const double weight = piece.metric[r] * element.width() / scales_.cost *
                            (control ? control_shares[r] : 1 / lambda_);
      weights_.segment(row_at(k, r), piece.terms).setConstant(weight);
      for (Index j = piece.terms; j < control_terms && control; ++j)
        weights_[hard_.emplace_back(row_at(k, r) + j)] = hard_weight * weight;
    }
  }
  riccati_->factor(weights_);
}

/// The gain is that of the plant under its own cost and conditions, which is finite even if it is
/// unstable.
void PlantMap::choose_metric() {
  if (model_.rows() == model_.controls()) return;
  set_weights((model_.jump_sizes().array() > 0).select(1, grid_.shares.cwiseMax(0.01)));
  Vector metric = Vector::Zero(model_.rows());
  for (Index r = model_.controls(); r < model_.rows(); ++r) {
    Vector roots = Vector::Zero(weights_.size()), y = roots;
    for (std::size_t k = 0; k < grid_.pieces.size(); ++k) {
      roots.segment(row_at(k, r), grid_.pieces[k].terms)
          .setConstant(std::sqrt(grid_.elements[k].width() / scales_.cost));
      y[row_at(k, r)] = 1 + grid_.elements[k].end / model_.plant().duration();
    }
    for (int step = 0; step < 6 && y.norm() > 0; ++step)
      y = roots.cwiseProduct(response(roots.cwiseProduct(y.normalized())));
    const double natural =
        scales_.cost / (model_.plant().duration() * scales_.rows[r] * scales_.rows[r]);
    // A linear cost presses on a bound with its whole price, however great the gain is.
    metric[r] = std::clamp(output_weight / y.norm(), (model_.is_singular() ? 3 : 1e-6) * natural,
                           1e8 * natural);
  }
  for (GridPiece& piece : grid_.pieces) piece.metric += metric;
}

Vector PlantMap::response(const Vector& forces) {
  const OcpQp& qp = transcription_.qp();
  QpResiduals pushed(qp);
  for (Index k = 0; k < qp.size(); ++k) {
    const OcpQp::Stage& stage = qp.stage(k);
    add_transposed_product(stage.constraints, forces.data() + stage.first_row,
                           &pushed.gradient[stage.first_variable]);
  }
  riccati_->solve(pushed, Vector::Zero(forces.size()), *step_);
  return step_->rows;
}

/// Hildreth's method, on the multipliers of the point rows.
void PlantMap::hold_points(const Vector& values) {
  Vector forces = Vector::Zero(values.size()), moved = values;
  for (int sweep = 0; sweep < 1000; ++sweep) {
    double change = 0;
    for (Index j = 0; j < values.size(); ++j) {
      const double compliance = point_compliance_(j, j);
      if (compliance <= 10 / hard_weight) continue;  // The conditions fix it.
      const PointRow& row = model_.points()[j];
      const double free = moved[j] + compliance * forces[j];
      const double step =
          (free - std::clamp(free, row.lower / point_sizes_[j], row.upper / point_sizes_[j])) /
              compliance -
          forces[j];
      forces[j] += step;
      moved -= step * point_compliance_.col(j);
      change = std::max(change, std::abs(step) * compliance);
    }
    if (change <= 4 * epsilon) break;
  }
  multipliers_(point_rows_) = forces;
}

void PlantMap::refine() {
  const OcpQp& qp = transcription_.qp();
  residuals_->evaluate(qp, *point_, multipliers_);
  riccati_->solve(*residuals_, -weights_.cwiseProduct(misses_), *step_);
  riccati_->advance(*step_, 1, 1, *point_);
  qp.rows_at(point_->z, misses_);
  misses_ -= aims_;
  multipliers_(hard_) += weights_(hard_).cwiseProduct(misses_(hard_));
}

void PlantMap::solve(const Vector& moments) {
  for (std::size_t k = 0; k < grid_.pieces.size(); ++k) {
    const GridPiece& piece = grid_.pieces[k];
    const Vector& drifted = grid_.elements[k].vectors->rows;
    for (Index r = 0; r < model_.rows(); ++r) {
      auto aims = aims_.segment(row_at(k, r), piece.terms);
      aims.noalias() =
          piece.inverse_root.transpose() * moments.segment(grid_.offset(k, r), piece.terms);
      if (r >= model_.controls())
        aims.noalias() -= piece.root * drifted.segment(r * state_terms, piece.terms);
    }
  }
  point_.emplace(transcription_.qp());
  multipliers_.setZero(aims_.size());
  transcription_.qp().rows_at(point_->z, misses_);
  misses_ -= aims_;
  refine();
  if (!point_rows_.empty()) {
    hold_points(misses_(point_rows_));
    refine();
  }
  refine();
}

Vector PlantMap::variables(std::size_t piece) const {
  Vector values;
  transcription_.variables(static_cast<Index>(piece), point_->z, values);
  return values;
}

Matrix PlantMap::polynomials(std::size_t piece) const {
  const GridPiece& at = grid_.pieces[piece];
  const Vector z = variables(piece);
  Matrix series(at.terms, model_.rows());
  for (Index r = 0; r < series.cols(); ++r) {
    if (r < model_.controls()) {
      series.col(r).noalias() = at.inverse_root * misses_.segment(row_at(piece, r), at.terms);
    } else {
      series.col(r) = grid_.elements[piece].vectors->rows.segment(r * state_terms, at.terms);
      series.col(r).noalias() +=
          grid_.elements[piece].maps->rows.middleRows(r * state_terms, at.terms) * z;
    }
  }
  return series;
}

Matrix PlantMap::densities(std::size_t piece) const {
  const GridPiece& at = grid_.pieces[piece];
  Matrix series = Matrix::Zero(control_terms, model_.rows());
  for (Index r = model_.controls(); r < series.cols(); ++r) {
    const double weight = weights_[row_at(piece, r)] * scales_.cost / grid_.elements[piece].width();
    series.col(r).head(at.terms).noalias() =
        at.root.transpose() * Vector(weight * misses_.segment(row_at(piece, r), at.terms));
  }
  return series;
}

Vector PlantMap::adjoint(std::size_t piece) const {
  return -scales_.cost * point_->costates.col(static_cast<Index>(piece) + 1).head(model_.states());
}

double PlantMap::cost() const {
  const auto [quadratic, price] = transcription_.cost(point_->z);
  return quadratic + price;
}

Witness PlantMap::witness() const {
  Vector all = weights_.cwiseProduct(misses_);
  all(hard_) = multipliers_(hard_);
  all(point_rows_) = multipliers_(point_rows_);
  const Expansion expansion = transcription_.expand(point_->z);
  Witness witness = transcription_.primal(expansion);
  const Vector of_equations =
      Vector(multipliers_(hard_)).head(std::ssize(transcription_.equations()));
  QpResiduals residuals(transcription_.qp());
  residuals.evaluate(transcription_.qp(), *point_, all);
  transcription_.add_dual(expansion, *point_, residuals.gradient, of_equations, witness);
  for (Index j = 0; j < point_sizes_.size(); ++j)
    witness.point_multipliers[j] = all[point_rows_[j]] * scales_.cost / point_sizes_[j];
  for (std::size_t k = 0; k < grid_.pieces.size(); ++k) {
    const Element& element = grid_.elements[k];
    auto series = Matrix::Map(&witness.densities(k, 0), control_terms, model_.rows());
    series = densities(k);
    const Index m = model_.controls(), terms = grid_.pieces[k].terms;
    auto u = Matrix::Map(&witness.u(k, 0), control_terms, m);
    const Matrix pulls = polynomials(k).leftCols(m) / lambda_;
    series.topLeftCorner(terms, m) = (pulls - u.topRows(terms) * grid_.shares.asDiagonal()) *
                                     grid_.pieces[k].metric.head(m).asDiagonal();
    series = bernstein::from_legendre(control_terms) * Matrix(series);
    for (Index r = m; r < model_.rows(); ++r) {  // A missing bound bears nothing.
      if (element.upper(0, r) == infinity) series.col(r) = series.col(r).cwiseMin(0);
      if (element.lower(0, r) == -infinity) series.col(r) = series.col(r).cwiseMax(0);
    }
    if (grid_.shares.minCoeff() < 1 || model_.has_fuel()) continue;
    // With all of R in the pointwise map, u is the clipping of a polynomial, and its kinks are
    // exact.
    u.topRows(terms) = pulls;
  }
  return witness;
}

}  // namespace rachford
