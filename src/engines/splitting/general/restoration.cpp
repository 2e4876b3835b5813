#include "engines/splitting/general/restoration.hpp"

#include <cmath>

#include "algebra/factor.hpp"
#include "engines/elements/element_maker.hpp"
#include "engines/splitting/general/plant_problem.hpp"

namespace rachford {
namespace {

/// The roots of the weights that hold a row at its move, and a control on its bound. Each gives way
/// by the inverse square of this, times the plant's own stiffness.
constexpr double firm_root = 1e5;

/// The witness's control is clip(p). So a change of p moves its coefficients by this matrix: the
/// Gram matrix of the Legendre polynomials on the part of the element where p is within its bounds.
Matrix free_gram(const Element& element, Index control, const double* series) {
  constexpr int samples = 256;
  const auto p = Eigen::Matrix<double, control_terms, 1>::Map(series);
  Matrix gram = Matrix::Zero(control_terms, control_terms);
  int free = 0;
  for (int j = 0; j < samples; ++j) {
    const legendre::Polynomial basis = legendre::basis_at((2.0 * j + 1) / samples - 1);
    const auto terms = basis.head<control_terms>();
    const double value = terms.dot(p);
    if (value <= basis.dot(element.lower.col(control)) ||
        value >= basis.dot(element.upper.col(control)))
      continue;
    gram += terms * terms.transpose() / samples;
    ++free;
  }
  if (free == samples) gram.setIdentity();
  gram.diagonal().array() += 1 / (firm_root * firm_root);
  return gram;
}

class Restoration {
 public:
  Restoration(Witness& witness, const QuadraticModel& model, const Scales& scales)
      : witness_(witness), model_(model), scales_(scales), m_(model.controls()) {
    ElementMaker make(model);
    for (std::size_t k = 0; k + 1 < witness.elapsed.size(); ++k)
      elements_.push_back(make(witness.elapsed[k], witness.elapsed[k + 1]));
    inverse_grams_.resize(elements_.size() * m_);
  }

  void move_by(const Vector& margins) {
    const Index count = std::ssize(elements_), n = model_.states();
    const StageTree tree = tree_over(model_, elements_, Vector::Ones(count), MPI_COMM_SELF);
    PlantProblem change(MPI_COMM_SELF, model_, elements_, scales_, tree);
    for (Index k = 0; k < count; ++k) {
      rows_.setZero(0, elements_[k].maps->rows.cols());
      force_.setZero(rows_.cols());
      weigh_controls(k);
      for (const QuadraticModel::Label& label : model_.labels()) {
        if (label.is_point) {
          aim_point(k, label, margins[model_.rows() + label.place]);
        } else {
          aim_row(k, label, margins[label.place]);
        }
      }
      change.set_rows(k, rows_);
      change.forces(k) = force_;
    }
    change.factor();
    change.respond();
    for (Index k = 0; k < count; ++k) {
      const Vector z = change.variables(k);
      for (Index i = 0; i < m_; ++i)
        Vector::Map(&witness_.u(k, i * control_terms), control_terms) +=
            inverse_grams_[k * m_ + i] * z.segment<control_terms>(i * control_terms);
      Vector::Map(&witness_.x(k, 0), n) += z.tail(n);
      if (k + 1 == count) Vector::Map(&witness_.x(count, 0), n) += elements_[k].maps->end * z;
    }
  }

 private:
  auto new_rows(Index count) {
    rows_.conservativeResizeLike(Matrix::Zero(rows_.rows() + count, rows_.cols()));
    return rows_.bottomRows(count);
  }

  void weigh_controls(Index k) {
    const double share = elements_[k].width() / model_.plant().duration();
    for (Index i = 0; i < m_; ++i) {
      Matrix& inverse = inverse_grams_[k * m_ + i];
      inverse.setIdentity(control_terms, control_terms);
      const Matrix gram = free_gram(elements_[k], i, &witness_.u(k, i * control_terms));
      factor_square(gram)(inverse);
      const Matrix root = symmetric_root(gram).root * inverse;
      new_rows(root.rows()).middleCols(i * control_terms, control_terms) =
          std::sqrt(share) / scales_.rows[i] * root;
    }
  }

  /// Takes weights · z to `move`, for a row of this size.
  void aim(const Vector& weights, double move, double size) {
    const double root = firm_root / size;
    new_rows(1) = root * weights.transpose();
    force_ -= root * root * move * weights;
  }

  /// A norm moves along its multiplier, which is normal to its cone.
  void aim_row(Index k, const QuadraticModel::Label& label, double margin) {
    const Element& element = elements_[k];
    const Index r = label.place;
    if (element.lower.col(r) == element.upper.col(r)) {
      for (Index j = 0; j < control_terms; ++j)
        aim(element.maps->rows.row(r * state_terms + j), 0, scales_.rows[r]);
      return;
    }
    const Vector multipliers =
        Matrix::Map(&witness_.densities(k, r * control_terms), control_terms, 1 + label.entries)
            .colwise()
            .sum();
    if (multipliers[0] == 0) return;
    Vector normal = Vector::Zero(rows_.cols());
    for (Index i = 0; i <= label.entries; ++i)
      normal += multipliers[i] * element.maps->rows.row((r + i) * state_terms);
    aim(normal / std::abs(multipliers[0]), -margin, scales_.rows[r]);
  }

  void aim_point(Index k, const QuadraticModel::Label& label, double margin) {
    const Element& element = elements_[k];
    const PointRow& point = model_.points()[label.place];
    const double* multipliers = &witness_.point_multipliers[label.place];
    if (multipliers[0] == 0 || std::abs(point.elapsed - element.end) > element.width() / 1e9)
      return;
    Vector normal = Vector::Zero(model_.states());
    for (Index i = 0; i <= label.entries; ++i)
      normal +=
          multipliers[i] / std::abs(multipliers[0]) * model_.points()[label.place + i].weights;
    aim(element.maps->end.transpose() * normal, -std::min(margin, (point.upper - point.lower) / 2),
        normal.cwiseAbs().dot(scales_.states));
  }

  Witness& witness_;
  const QuadraticModel& model_;
  const Scales& scales_;
  Index m_;
  std::vector<Element> elements_;
  std::vector<Matrix> inverse_grams_;  // For each control of each element.
  Matrix rows_;                        // Of one element, as is the force.
  Vector force_;
};

}  // namespace

Witness moved_inside(Witness witness, const QuadraticModel& model, const Scales& scales,
                     const Vector& margins) {
  Restoration(witness, model, scales).move_by(margins);
  return witness;
}

}  // namespace rachford
