#include "engines/splitting/general/grid_witness.hpp"

#include <cmath>

#include "algebra/bernstein.hpp"
#include "engines/elements/element_maker.hpp"
#include "engines/splitting/general/multipliers.hpp"
#include "runtime/collective.hpp"

namespace rachford {
namespace {

/// Polynomials on a piece, as they are on a span of it.
Matrix restricted_to(const DensitySpan& span, Matrix series) {
  if (span.from == -1 && span.to == 1) return series;
  const legendre::Square basis = legendre::basis_on(span.from, span.to);
  for (auto f : series.colwise())
    f = legendre::interpolate(legendre::combine(basis, f.data(), static_cast<int>(f.size())))
            .head(f.size());
  return series;
}

class WitnessBuilder {
 public:
  /// Collective.
  explicit WitnessBuilder(const GeneralSplitting& splitting)
      : grid_(splitting.grid()),
        map_(splitting.map()),
        model_(map_.model()),
        m_(model_.controls()),
        spans_(gather_multipliers(splitting)),
        z_(map_.problem().all_variables()),
        pulls_(Matrix::Zero(control_terms, m_ * std::ssize(grid_.pieces))),
        unclipped_(pulls_) {
    PlantMap::Polynomials series;
    for (Index k = map_.problem().first(); k < map_.problem().end(); ++k) {
      pulls_.block(0, k * m_, grid_.pieces[k].terms, m_) = map_.pulls(k);
      map_.polynomials(k, series);
      unclipped_.middleCols(k * m_, m_) = series.leftCols(m_) / map_.lambda();
    }
    for (Matrix* part : {&pulls_, &unclipped_})
      sum_on_root(splitting.comm(), std::span(part->data(), part->size()));
  }

  Witness build() {
    std::vector<double> knots{0};
    ElementMaker make(model_);
    for (const DensitySpan& span : spans_) {
      const Element& whole = grid_.elements[span.piece];
      knots.push_back(whole.elapsed_at(span.to));
      elements_.push_back(span.from == -1 && span.to == 1
                              ? whole
                              : make(knots[knots.size() - 2], knots.back(), whole.terms(),
                                     grid_.shares.cwiseProduct(metric_on(span))));
    }
    const Transcription& transcription = map_.problem().transcription();
    Expansion expansion = transcription.expand(z_);
    controls_ = expansion.controls.reshaped(control_terms, pulls_.cols());
    // With all of R in the pointwise map, u is the clipping of a polynomial, and its kinks are
    // exact.
    if (grid_.shares.minCoeff() == 1 && !model_.has_fuel())
      expansion.controls.reshaped() = unclipped_.reshaped();
    Witness witness = transcription.primal(expansion, knots);
    add_dual(witness);
    return witness;
  }

 private:
  [[nodiscard]] Vector metric_on(const DensitySpan& span) const {
    return grid_.pieces[span.piece].metric.head(m_);
  }
  [[nodiscard]] Matrix on_span(Index k, const Matrix& per_piece) const {
    return restricted_to(spans_[k],
                         per_piece.block(0, spans_[k].piece * m_, elements_[k].terms(), m_));
  }

  /// The densities have only some of the nodes' moments. So the dual comes from one more solve
  /// under them, in which the metric holds the control near the plant's. It is then stationary, and
  /// what the densities miss adds only its square to the gap.
  void add_dual(Witness& witness) const {
    const Index count = std::ssize(elements_);
    const double cost = map_.scales().cost;
    const StageTree tree = tree_over(model_, elements_, Vector::Ones(count), MPI_COMM_SELF);
    PlantProblem dual(MPI_COMM_SELF, model_, elements_, map_.scales(), tree);
    std::vector<Matrix> forces(count);  // On the controls, with the metric's own at û = 0.
    for (Index k = 0; k < count; ++k) {
      const Element& element = elements_[k];
      const Index terms = element.terms();
      const Vector metric = metric_on(spans_[k]);
      const Matrix roots =
          (metric * element.width() / cost).cwiseSqrt().transpose().replicate(terms, 1);
      dual.set_rows(k, Matrix(roots.reshaped().asDiagonal()));
      forces[k] = (on_span(k, pulls_) - on_span(k, controls_)) * metric.asDiagonal();
      Vector force = Vector::Zero(element.maps->rows.cols());
      force.head(m_ * terms) = forces[k].reshaped();
      for (Index r = m_; r < model_.rows(); ++r)
        force += element.maps->rows.middleRows<control_terms>(r * state_terms)
                     .transpose()
                     .lazyProduct(spans_[k].densities.col(r));
      dual.forces(k) = element.width() / cost * force;
    }
    dual.factor();
    dual.solve(true);
    dual.add_dual(witness);
    for (Index k = 0; k < count; ++k) {
      const Index terms = elements_[k].terms();
      const Vector kept = (1 - grid_.shares.array()) * metric_on(spans_[k]).array();
      Matrix series = spans_[k].densities;
      series.topLeftCorner(terms, m_) =
          forces[k] + Matrix::Map(dual.variables(k).data(), terms, m_) * kept.asDiagonal();
      Matrix::Map(&witness.densities(k, 0), control_terms, model_.rows()) =
          bernstein::from_legendre(control_terms) * series;
    }
  }

  const PiecedGrid& grid_;
  const PlantMap& map_;
  const QuadraticModel& model_;
  Index m_;
  std::vector<DensitySpan> spans_;
  Vector z_;
  Matrix pulls_, unclipped_, controls_;  // A column for each control of each piece.
  std::vector<Element> elements_;        // One for each span.
};

}  // namespace

Witness witness_of_iterate(const GeneralSplitting& splitting) {
  WitnessBuilder builder(splitting);
  Witness witness;
  on_root(splitting.comm(), [&] { witness = builder.build(); });
  return witness;
}

}  // namespace rachford
