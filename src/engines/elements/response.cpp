#include "engines/elements/response.hpp"

#include <cmath>

#include "algebra/factor.hpp"

namespace rachford {
namespace {

/// The slope has one term less than the state.
constexpr int slope_terms = state_terms - 1;
/// The series Σ (width K ⊗ A)ᵏ falls as a fifth per term on an element of three time constants.
constexpr int max_series_terms = 40;
/// A term this large costs the sum two digits. Three time constants reach 5.
constexpr double max_series_term = 64;

/// K, and its powers.
struct Integration {
  Matrix once = Matrix::Zero(state_terms, state_terms);
  /// Column k holds the first control_terms columns of K^(k + 1), and the first of Kᵏ.
  Matrix of_controls{state_terms * control_terms, max_series_terms};
  Matrix of_start{state_terms, max_series_terms};
  Vector norms{max_series_terms};

  Integration() {
    once(0, 0) = 0.5;
    for (int j = 0; j < slope_terms; ++j) {
      once(j + 1, j) = 0.5 / std::sqrt((2.0 * j + 1) * (2 * j + 3));
      if (j > 0) once(j - 1, j) = -once(j, j - 1);
    }
    Matrix power = Matrix::Identity(state_terms, state_terms);
    for (int k = 0; k < max_series_terms; ++k) {
      norms[k] = power.norm();
      of_start.col(k) = power.col(0);
      power = once * power;
      of_controls.col(k) = power.leftCols(control_terms).reshaped();
    }
  }
};

const Integration& integration() {
  static const Integration instance;
  return instance;
}

double row_sum_norm(const MatrixView& a) { return peak(a.cwiseAbs().rowwise().sum()); }

}  // namespace

PlantPowers::PlantPowers(const Coefficients& plant)
    : norm(row_sum_norm(plant.a())),
      unit_(plant.a() / (norm > 0 ? norm : 1)),
      last_(plant.states(), plant.controls() + plant.states()),
      powers_(max_series_terms, last_.size()) {
  last_ << plant.b(), Matrix::Identity(plant.states(), plant.states());
}

int PlantPowers::count_for(double width) {
  double factor = 1;
  for (int k = 0; k < max_series_terms; ++k, factor *= width * norm) {
    if (k == std::ssize(norms_)) {
      if (k > 0) last_ = unit_ * last_;
      powers_.row(k) = last_.reshaped();
      norms_.push_back(row_sum_norm(last_.rightCols(last_.rows())));
    }
    const double term = factor * norms_[k] * integration().norms[k];
    if (term < epsilon / 16) return k;
    if (!(term < max_series_term)) break;
  }
  return 0;
}

ElementResponse::ElementResponse(const NodeData& data, double width, int terms, PlantPowers* powers)
    : width_(width),
      series_terms_(powers != nullptr ? powers->count_for(width) : 0),
      linear_(data.plant[0].states() * state_terms,
              data.plant[0].controls() * terms + data.plant[0].states()) {
  if (powers == nullptr || series_terms_ == 0) {
    solve_system(data, terms);
    return;
  }
  a_ = data.plant[0].a();
  sum_series(*powers, data.plant[0].controls(), terms);
}

void ElementResponse::sum_series(const PlantPowers& powers, Index controls, int terms) {
  const Index n = a_.rows();
  Vector factors = Vector::Ones(series_terms_);
  for (int k = 1; k < series_terms_; ++k) factors[k] = factors[k - 1] * (width_ * powers.norm);
  const Matrix of_controls =
      integration().of_controls.topLeftCorner(state_terms * terms, series_terms_) *
      factors.asDiagonal();
  const Matrix of_start = integration().of_start.leftCols(series_terms_) * factors.asDiagonal();
  const Matrix pushes = of_controls * powers.first(series_terms_).leftCols(n * controls);
  for (Index j = 0; j < controls; ++j) {
    for (Index i = 0; i < n; ++i)
      linear_.block(i * state_terms, j * terms, state_terms, terms) =
          width_ * Matrix::Map(&pushes(0, j * n + i), state_terms, terms);
  }
  Matrix::Map(&linear_(0, controls * terms), state_terms, n * n).noalias() =
      of_start * powers.first(series_terms_).rightCols(n * n);
}

void ElementResponse::solve_system(const NodeData& data, int terms) {
  const Index n = data.plant[0].states(), m = data.plant[0].controls();
  const Matrix integral = width_ * integration().once.leftCols(slope_terms);
  Matrix system = Matrix::Identity(n * state_terms, n * state_terms);
  linear_.setZero();
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < n + m; ++j) {
      const auto entry = [&](std::size_t node) { return data.plant[node].entries()[j * n + i]; };
      if (entry(0) == 0 && data.count() == 1) continue;
      const Matrix pushed =
          integral * multiplication(data.count(), entry, slope_terms, j < n ? state_terms : terms);
      if (j < n) {
        system.block(i * state_terms, j * state_terms, state_terms, state_terms) -= pushed;
      } else {
        linear_.block(i * state_terms, (j - n) * terms, state_terms, terms) = pushed;
      }
    }
    linear_(i * state_terms, m * terms + i) = 1;
  }
  solve_ = factor_square(system);
  solve_(linear_);
}

Vector ElementResponse::to_drift(const Matrix& drift) const {
  if (peak(drift) == 0) return Vector::Zero(state_terms * drift.cols());
  const auto integral = integration().once.leftCols(slope_terms);
  Matrix x = width_ * (integral * drift.topRows(slope_terms)), slope;
  for (int k = 1; k < series_terms_; ++k) {  // Horner's rule.
    slope = drift.topRows(slope_terms);
    slope.noalias() += x.topRows(slope_terms) * a_.transpose();
    x.noalias() = width_ * (integral * slope);
  }
  x.resize(x.size(), 1);
  if (solve_) solve_(x);
  return x;
}

}  // namespace rachford
