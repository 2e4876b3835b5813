#include "engines/elements/turned_cones.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "algebra/bernstein.hpp"
#include "engines/elements/aims.hpp"
#include "model/terms/norm_term.hpp"

namespace rachford {
namespace {

/// A curve has a direction to follow if its length stays above this share of its largest, and the
/// cosine to its mean direction above the second.
constexpr double steady_length = 0.2, steady_cosine = 0.3;
/// Below this share of its size y is near the apex, and its multiplier knows the direction better.
constexpr double near_apex = 1e-3;
/// A curve needs no turn if its coefficients keep an ample slack from the cone, or this many times
/// as much as the answer may yet move.
constexpr double ample_moves = 3;
/// A turn follows the direction to this share of its doubt. At 0.05 the meshes grow fourfold, and
/// below this share they shrink no more.
constexpr double turn_accuracy = 0.002;

Nodes values_of(const MatrixView& series) {
  Nodes values(legendre::terms, series.cols());
  for (Index i = 0; i < series.cols(); ++i)
    values.col(i) =
        legendre::combine(legendre::tables().to_values, series.col(i).data(), series.rows());
  return values;
}

/// The first Legendre coefficients of each column.
Matrix series_through(const NodesView& values, int terms) {
  return legendre::tables().to_coefficients.topRows(terms).lazyProduct(values);
}

auto density_of(const Witness& witness, Index k, const QuadraticModel::Label& norm) {
  return Matrix::Map(
      &witness.densities.values[k * witness.densities.columns + norm.place * control_terms],
      control_terms, 1 + norm.entries);
}

/// The least head − ‖entries‖ among some coefficients, a row each.
double margin_of(const MatrixView& coefficients) {
  return (coefficients.col(0) - coefficients.rightCols(coefficients.cols() - 1).rowwise().norm())
      .minCoeff();
}

/// The v that bisects the direction of y and its mean, so that it reflects the one onto the other's
/// line. Nothing if y nears 0 or swings widely.
std::optional<Matrix> bisector_of(const MatrixView& series, double accuracy) {
  Nodes y = values_of(series);
  const legendre::Polynomial lengths = y.rowwise().norm();
  if (!(lengths.minCoeff() > steady_length * lengths.maxCoeff())) return std::nullopt;
  y.array().colwise() /= lengths.array();
  const Eigen::RowVectorXd mean = series_through(y, 1).normalized();
  if (!(y.lazyProduct(mean.transpose()).minCoeff() > steady_cosine)) return std::nullopt;
  y.rowwise() += mean;
  y.rowwise().normalize();
  const Matrix v = series_through(y, turn_terms);
  Index terms = turn_terms;
  while (terms > 1 && v.row(terms - 1).norm() <= accuracy) --terms;
  return v.topRows(terms > 1 ? terms : 0);
}

/// About the curvature of the cost in a norm's entries, through the controls that they weigh.
double curvature_of(const QuadraticModel& model, const Element& element,
                    const QuadraticModel::Label& norm) {
  double compliance = 0;
  for (Index i = 0; i < model.controls(); ++i) {
    const double square = element.maps->weights.col(model.states() + i)
                              .segment(norm.place + 1, norm.entries)
                              .squaredNorm();
    if (square > 0 && model.may_jump(i)) return 0;
    compliance += square / model.plant().typical().r()[i];
  }
  return static_cast<double>(norm.entries) / compliance;
}

/// How many Legendre terms a row and its bound have on an element.
int terms_of(const Element& element, Index r) {
  const ElementMaps& maps = *element.maps;
  const bool is_plain = !maps.varies && peak(maps.weights.row(r).head(maps.end.rows())) == 0;
  int terms = state_terms;
  for (; terms > 1; --terms) {
    const Index at = r * state_terms + terms - 1;
    if (element.upper(terms - 1, r) != 0 || element.vectors->rows[at] != 0 ||
        ((!is_plain || terms <= element.terms()) && (maps.rows.row(at).array() != 0).any()))
      break;
  }
  return terms;
}

}  // namespace

const Matrix& product_means(Index terms, Index density_terms) {
  constexpr int most_terms = state_terms + 2 * (turn_terms - 1);
  static const std::vector<Matrix> table = [] {
    std::vector<Matrix> found;
    for (int rows = 1; rows <= most_terms; ++rows) {
      for (int columns = 1; columns <= control_terms; ++columns)
        found.push_back(bernstein::mean_products(rows, columns));
    }
    return found;
  }();
  return table[(terms - 1) * control_terms + density_terms - 1];
}

TurnedCone::TurnedCone(const QuadraticModel& model, const Element& element, std::size_t norm,
                       Hold hold)
    : element_(element), norm_(model.norms()[norm]) {
  Index seen = norm_.place;  // A row that sees a control, if any does.
  for (Index r = norm_.place; r <= norm_.place + norm_.entries; ++r) {
    if (element.sees_control(r, 1)) seen = r;
    terms_ = std::max(terms_, terms_of(element, r));
  }
  if (const Matrix& turn = element.turn(norm); turn.size() > 0)
    v_ = bernstein::from_legendre(turn.rows()).lazyProduct(turn);
  if (hold != Hold::inner) averages_ = &functionals(model, element, seen, hold);
  count_ = hold == Hold::inner ? terms_ + 2 * std::max<Index>(v_.rows() - 1, 0) : averages_->count;
}

Matrix TurnedCone::operator()(const MatrixView& series) const {
  const Index size = 1 + norm_.entries, width = series.cols();
  const Index degree = std::max<Index>(v_.rows() - 1, 0), terms = terms_ + 2 * degree;
  // Each row's Bernstein coefficients, as columns.
  Matrix curves(width, size * terms_);
  const auto curve = [&](Index i) { return curves.middleCols(i * terms_, terms_); };
  for (Index i = 0; i < size; ++i)
    curve(i).noalias() = series.middleRows(i * state_terms, terms_).transpose() *
                         bernstein::from_legendre(terms_).transpose();
  if (degree > 0) {
    Matrix square = Matrix::Zero(1, 2 * degree + 1), along = Matrix::Zero(width, terms_ + degree);
    for (Index i = 0; i < norm_.entries; ++i) {
      bernstein::add_product(v_.col(i), Matrix(v_.col(i).transpose()), square);
      bernstein::add_product(v_.col(i), curve(1 + i), along);
    }
    Matrix turned = Matrix::Zero(width, size * terms);
    for (Index i = 0; i < size; ++i) {
      bernstein::add_product(square.reshaped(), curve(i), turned.middleCols(i * terms, terms));
      if (i > 0)
        bernstein::add_product(v_.col(i - 1), along, turned.middleCols(i * terms, terms), -2);
    }
    curves = std::move(turned);
  }
  Matrix found(count_ * size, width), averaged;
  for (Index i = 0; i < size; ++i) {
    const auto own = curves.middleCols(i * terms, terms);
    auto rows = found(Eigen::seqN(i, count_, size), Eigen::all);
    if (averages_ == nullptr) {
      rows = own.transpose();
    } else {
      averaged.noalias() = own * product_means(terms, count_);
      rows = static_cast<double>(count_) * averaged.transpose();
    }
  }
  return found;
}

Vector TurnedCone::bounds() const {
  return element_.upper.block(0, norm_.place, state_terms, 1 + norm_.entries).reshaped();
}

double size_of_norm(const Scales& scales, const Element& element,
                    const QuadraticModel::Label& norm) {
  double size = 0;
  for (Index r = norm.place + 1; r <= norm.place + norm.entries; ++r)
    size = std::max(size, scales.on(element, r));
  return size;
}

double least_slack(const QuadraticModel& model, const Element& element, std::size_t norm, Hold hold,
                   const Eigen::Ref<const Vector>& rows) {
  const QuadraticModel::Label& label = model.norms()[norm];
  const Index size = 1 + label.entries;
  const TurnedCone cone(model, element, norm, hold);
  const Vector slacks = cone.bounds() - rows.segment(label.place * state_terms, size * state_terms);
  double least = infinity;
  if (cone.count() > 0)
    least = margin_of(Matrix(cone(slacks).reshaped(size, cone.count()).transpose()));
  if (const Functionals* held = cone.averages();
      held != nullptr && held->matrix.rows() > held->count)
    least = std::min(least, margin_of(Matrix(held->matrix.bottomRows(2).lazyProduct(
                                Matrix::Map(slacks.data(), state_terms, size)))));
  return least;
}

Matrix density_in(const Matrix& turn, const Witness& witness, Index k,
                  const QuadraticModel::Label& norm) {
  if (peak(turn) == 0) return density_of(witness, k, norm);
  Nodes values = values_of(
      Matrix(bernstein::to_legendre(control_terms).lazyProduct(density_of(witness, k, norm))));
  apply_turn(values_of(turn), values);
  return bernstein::from_legendre(control_terms).lazyProduct(series_through(values, control_terms));
}

void unturn(const QuadraticModel& model, Witness& witness) {
  for (Index k = 0; k < static_cast<Index>(witness.turns.rows()); ++k) {
    for (const QuadraticModel::Label& norm : model.norms()) {
      if (norm.is_point) continue;
      const Matrix turn =
          Matrix::Map(&witness.turns(k, (norm.place + 1) * turn_terms), turn_terms, norm.entries);
      Matrix::Map(&witness.densities(k, norm.place * control_terms), control_terms,
                  1 + norm.entries) = density_in(turn, witness, k, norm);
    }
  }
  witness.turns = {};
}

std::vector<Matrix> turns_for(const QuadraticModel& model, const Element& element, Index k,
                              const Witness& guide, const Scales& scales, double doubt) {
  const Index n = model.states(), m = model.controls();
  if (element.terms() < control_terms) return {};
  Vector variables(m * control_terms + n);
  variables << Vector::Map(&guide.u.values[k * guide.u.columns], m * control_terms),
      Vector::Map(&guide.x.values[k * n], n);
  std::vector<Matrix> turns;
  for (const QuadraticModel::Label& norm : model.norms()) {
    Matrix& turn = turns.emplace_back();
    if (norm.is_point || norm.entries == 1 || !std::isfinite(element.upper(0, norm.place)))
      continue;
    const Index size = 1 + norm.entries, first = norm.place * state_terms;
    Matrix slacks = element.upper.block(0, norm.place, state_terms, size);
    Vector::Map(slacks.data(), slacks.size()) -=
        element.vectors->rows.segment(first, slacks.size()) +
        element.maps->rows.middleRows(first, slacks.size()) * variables;
    const auto density = density_of(guide, k, norm);
    const bool is_clear = slacks.norm() > near_apex * size_of_norm(scales, element, norm);
    const Matrix curve =
        is_clear ? bernstein::from_legendre(state_terms).lazyProduct(slacks) : Matrix(density);
    if (margin_of(curve) > std::min(ample_slack, ample_moves * doubt) * curve.col(0).maxCoeff())
      continue;
    // Each program's answer clings to its last frame. But the pull on a control, η + curvature × y,
    // comes from the adjoint, and is smooth at a junction too.
    Matrix first_choice = -slacks.rightCols(norm.entries),
           second = Matrix::Zero(state_terms, norm.entries);
    second.topRows(control_terms) =
        bernstein::to_legendre(control_terms).lazyProduct(density.rightCols(norm.entries));
    const bool has_pull = element.sees_control(norm.place + 1, norm.entries);
    if (has_pull) second += curvature_of(model, element, norm) * first_choice;
    if (has_pull || !is_clear) std::swap(first_choice, second);
    std::optional<Matrix> found = bisector_of(first_choice, turn_accuracy * doubt);
    if (!found) found = bisector_of(second, turn_accuracy * doubt);
    if (found) turn = *std::move(found);
  }
  return turns;
}

}  // namespace rachford
