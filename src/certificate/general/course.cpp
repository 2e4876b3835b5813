#include "certificate/general/course.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace rachford {
namespace {

/// Where to cut a stiff segment, as time constants after its start, since a jump in u sets off the
/// state's fast modes there. The pieces are graded only towards its end.
constexpr std::array<double, 5> layer_cuts{3, 7, 13, 22, 36};

}  // namespace

std::string shape_fault(const QuadraticModel& model, const Witness& witness) {
  if (std::string fault = shape_fault(model.plant(), witness); !fault.empty()) return fault;
  const std::size_t count = witness.elapsed.size() - 1;
  bool fits = witness.point_multipliers.size() == model.points().size();
  for (const auto& [series, columns] : {std::pair{&witness.u, model.controls() * control_terms},
                                        {&witness.dual_x, model.states() * state_terms},
                                        {&witness.dual_u, model.controls() * control_terms},
                                        {&witness.densities, model.rows() * control_terms},
                                        {&witness.atoms, model.rows() * 2}}) {
    fits = fits && std::cmp_equal(series->columns, columns) &&
           series->values.size() == count * series->columns;
    if (fits && !Vector::Map(series->values.data(), std::ssize(series->values)).allFinite())
      return "the answer is not finite";
  }
  if (!fits) return "the answer's sizes don't match the problem's";
  const std::vector<double>& knots = witness.elapsed;
  const double rounding = 16 * epsilon * model.plant().duration();
  for (const double end : model.plant().stretch_ends()) {
    const auto found = std::ranges::lower_bound(knots, end - model.plant().t0() - rounding);
    if (found == knots.end() || *found > end - model.plant().t0() + rounding)
      return "the answer's elements don't end at the problem's breaks";
  }
  if (std::ranges::adjacent_find(knots, [&](double a, double b) { return b - a < rounding / 2; }) !=
      knots.end()) {
    return "one of the answer's elements has no width";
  }
  return range_fault(witness);
}

Course::Course(const QuadraticModel& model, const AdjointSpace& space, const Witness& witness)
    : model_(model),
      witness_(witness),
      space_(space),
      plant_(model.plant().constants()),
      terms_(model.constants()) {
  answer_.emplace(space_, witness, spectral_control());
  path_ = integrate_state(*answer_, cut_spans(), Start::at_anchors);
  for (std::size_t s = 0; s < spans_.size(); ++s) fill(spans_[s], s * legendre::terms);
  path_.samples = {};
}

Index Course::element_of(const Piece& piece) const {
  const Segment& segment = space_.flow().segments()[piece.segment];
  const std::vector<double>& knots = witness_.elapsed;
  return std::upper_bound(knots.begin() + 1, knots.end() - 1, (segment.begin + segment.end) / 2) -
         knots.begin() - 1;
}

Vector Course::spectral_control() const {
  const Flow& flow = space_.flow();
  Vector spectral(space_.offset(flow.pieces().size()));
  Matrix values(legendre::terms, model_.controls());
  for (std::size_t j = 0; j < flow.pieces().size(); ++j) {
    const Piece& piece = flow.pieces()[j];
    for (Index node = 0; node < legendre::terms; ++node) {
      values.row(node) = polynomials_at(witness_.u, control_terms, element_of(piece),
                                        flow.elapsed_at(piece, legendre::tables().nodes[node]));
    }
    for (Index i = 0; i < values.cols(); ++i) {
      spectral.segment<legendre::terms>(space_.offset(j, i)) =
          std::sqrt(piece.width()) *
          legendre::interpolate(values.col(i).cwiseProduct(piece.data->root_r.col(i)));
    }
  }
  return spectral;
}

SamplePlaces Course::cut_spans() {
  const Flow& flow = space_.flow();
  std::vector<std::size_t> first;
  std::vector<double> places;
  for (std::size_t j = 0; j < flow.pieces().size(); ++j) {
    const Piece& piece = flow.pieces()[j];
    const Segment& segment = flow.segments()[piece.segment];
    std::vector<double> cuts;
    for (Index i = 0; i < model_.controls(); ++i) {
      for (const Arc& arc : answer_->control().arcs(j, i)) cuts.push_back(arc.to);
    }
    for (const double depth : layer_cuts) {
      if (segment.end_piece - segment.first_piece > 1)
        cuts.push_back(std::min(1.0, piece.xi_at(segment.length() - depth / segment.rate)));
    }
    std::sort(cuts.begin(), cuts.end());
    first.push_back(places.size());
    double from = -1;
    for (const double to : cuts) {
      if (to <= from) continue;
      Span& span = spans_.emplace_back();
      span.element = element_of(piece);
      span.piece = j;
      span.segment = &segment;
      span.from = std::exchange(from, to);
      span.to = to;
      span.begin = spans_.size() == 1 ? 0 : spans_[spans_.size() - 2].end;
      span.end = std::max(span.begin, flow.elapsed_at(piece, to));
      for (const double xi : legendre::tables().nodes)
        places.push_back(span.from + (1 + xi) / 2 * (to - span.from));
    }
  }
  first.push_back(places.size());
  return {std::move(first), std::move(places)};
}

void Course::fill(Span& span, std::size_t first_sample) const {
  const Index n = model_.states(), m = model_.controls();
  span.z.resize(legendre::terms, n + m);
  for (Matrix* values : {&span.rows, &span.lower, &span.upper, &span.densities})
    values->resize(legendre::terms, model_.rows());
  for_each_node(span, [&](Index j, const Coefficients& plant, const RunningTerms& at) {
    Vector z(n + m);
    z << Vector::Map(&path_.samples.values[(first_sample + j) * n], n),
        polynomials_at(witness_.u, control_terms, span.element, span.time_at(j))
            .cwiseMax(plant.lower())
            .cwiseMin(plant.upper());
    span.z.row(j) = z;
    span.rows.row(j) = model_.times_weights().times(at.weights, z);
    span.lower.row(j) = at.lower;
    span.upper.row(j) = at.upper;
    const Matrix parts = densities_at(span.element, span.time_at(j));
    span.densities.row(j) = parts.col(1) - parts.col(0);
  });
}

Index Course::knot_at(double elapsed) const {
  const std::vector<double>& knots = witness_.elapsed;
  const auto after = std::lower_bound(knots.begin() + 1, knots.end() - 1, elapsed);
  return after - knots.begin() - (elapsed - *(after - 1) < *after - elapsed ? 1 : 0);
}

Vector Course::state_at(Index knot) const {
  return Vector::Map(&witness_.x.values[knot * model_.states()], model_.states());
}

const Cell& Course::cell_of(Index element, Index side) const {
  const Flow& flow = space_.flow();
  return *flow.segments()[flow.nearest_knot(witness_.elapsed[element + side]) - side].cell;
}

Vector Course::polynomials_at(const Series& series, int count, Index element,
                              double elapsed) const {
  const double begin = witness_.elapsed[element], end = witness_.elapsed[element + 1];
  const Vector basis =
      legendre::basis_at(std::clamp(2 * (elapsed - begin) / (end - begin) - 1, -1.0, 1.0))
          .head(count);
  return Matrix::Map(&series.values[element * series.columns], count,
                     static_cast<Index>(series.columns) / count)
             .transpose() *
         basis;
}

Matrix Course::densities_at(Index element, double elapsed) const {
  const double begin = witness_.elapsed[element], end = witness_.elapsed[element + 1];
  const double along = std::clamp((elapsed - begin) / (end - begin), 0.0, 1.0);
  Eigen::Matrix<double, control_terms, 1> basis = Eigen::Matrix<double, control_terms, 1>::Unit(0);
  for (int degree = 1; degree < control_terms;
       ++degree) {  // De Casteljau's, which keeps each sign.
    for (int i = degree; i >= 0; --i)
      basis[i] = (1 - along) * basis[i] + (i > 0 ? along * basis[i - 1] : 0);
  }
  Matrix parts = Matrix::Zero(model_.rows(), 2);
  for (Index r = 0; r < parts.rows(); ++r) {
    for (int i = 0; i < control_terms; ++i) {
      const double coefficient = witness_.densities(element, r * control_terms + i);
      parts(r, coefficient > 0 ? 1 : 0) += std::abs(coefficient) * basis[i];
    }
  }
  return parts;
}

const RunningTerms& Course::terms_at(const Cell& cell, double elapsed) const {
  model_.evaluate(cell, elapsed, plant_, terms_);
  return terms_;
}

}  // namespace rachford
