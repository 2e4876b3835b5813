#include "ode/flow.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/product.hpp"
#include "algebra/tall.hpp"
#include "ode/error_model.hpp"
#include "ode/integrator.hpp"
#include "ode/segments.hpp"
#include "runtime/collective.hpp"
#include "runtime/watch.hpp"

namespace rachford {

using legendre::terms;

Flow::Flow(MPI_Comm comm, const Model& model, std::span<const double> knots, double tolerance,
           ConstantPlant method)
    : model_(model), segments_(integrate_segments(comm, model, knots, tolerance, method)) {
  together(comm, [&] { add_pieces(); });
}

void Flow::add_pieces() {
  for (std::size_t k = 0; k < segments_.size(); ++k) {
    Segment& segment = segments_[k];
    const Transition& transition = *segment.transition;
    const std::size_t count = transition.at_nodes.size();
    const bool repeats = k > 0 && segments_[k - 1].transition == segment.transition &&
                         segments_[k - 1].cell == segment.cell && !Model::varies_in(*segment.cell);
    segment.first_piece = pieces_.size();
    segment.drift.setZero(model_.states());
    for (std::size_t j = count; j-- > 0;) {
      if (!repeats) pulse();
      Piece piece{k, transition.cuts[j], transition.cuts[j + 1], &transition.at_nodes[j], {}};
      piece.data = repeats ? pieces_[pieces_.size() - count].data
                           : std::make_shared<const PieceData>(sample(piece));
      segment.drift += piece.data->drift;
      pieces_.push_back(std::move(piece));
    }
    segment.end_piece = pieces_.size();
    segment.sized_error = transition_error + model_.data_error();
    if (peak(segment.cell->misfit) > 0) {
      segment.sized_error +=
          segment.length() * model_.misfit_in(*segment.cell).a().rowwise().sum().maxCoeff();
    }
    const double depth = segment.rate * segment.length();
    segment.stiff_error = stiffness_error * depth;
    if (is_stiff(depth))
      segment.stiff_error += transition.by_exponential ? squaring_error * depth : bdf_error;
  }
}

PieceData Flow::sample(const Piece& piece) const {
  const Index n = model_.states();
  const Index m = model_.controls();
  const legendre::Tables& gauss = legendre::tables();
  const Product& times_b = model_.times_b();
  PieceData result{
      tall_matrix(terms * m, n), Matrix(terms, m), {}, Vector::Zero(n), {}, Vector::Zero(n)};
  Matrix lower(terms, m), upper(terms, m), moved(n, m);
  Matrix gains = tall_matrix(m * n, terms);  // Column j holds those at node j, as m × n.
  Coefficients data = model_.constants();
  for (Index j = 0; j < terms; ++j) {
    model_.evaluate(*segments_[piece.segment].cell, back_in_cell(piece, gauss.nodes[j]), data);
    const auto transition = piece.at_nodes->middleCols(j * n, n);
    times_b.from_right(data.b().data(), transition.data(), moved.data(), n);
    if (peak(data.c()) > 0) {
      const double weight = piece.width() * gauss.weights[j];
      for (Index i = 0; i < n; ++i) {
        result.drift += weight * data.c()[i] * transition.col(i);
        result.drift_reach += weight * std::abs(data.c()[i]) * transition.col(i).cwiseAbs();
      }
    }
    for (Index i = 0; i < m; ++i) {
      const double root_r = result.root_r(j, i) = std::sqrt(data.r()[i]);
      moved.col(i) /= root_r;
      lower(j, i) = root_r * data.lower()[i];
      upper(j, i) = root_r * data.upper()[i];
    }
    Matrix::Map(gains.col(j).data(), m, n) = moved.transpose();
  }
  result.peaks = peaks_of(*piece.at_nodes);
  auto series = Matrix::Map(result.gain.data(), terms, m * n);
  series.noalias() = gauss.to_coefficients * gains.transpose();
  result.reach = std::sqrt(piece.width()) * series.colwise().norm().reshaped(m, n);
  // A bound beyond 1e150 is out of any control's reach, and its square would overflow.
  const auto bound = [](const legendre::Polynomial& values) {
    if (peak(values) < 1e150) return legendre::interpolate(values);
    return legendre::interpolate(legendre::Polynomial::Constant(values[0] * infinity));
  };
  for (Index i = 0; i < m; ++i) result.boxes.push_back({bound(lower.col(i)), bound(upper.col(i))});
  return result;
}

Index Flow::exponentials() const {
  return std::ranges::count_if(
      segments_, [](const Segment& segment) { return segment.transition->by_exponential; });
}

std::vector<double> Flow::knots() const {
  std::vector<double> times{0};
  for (const Segment& segment : segments_) times.push_back(segment.end);
  return times;
}

Index Flow::nearest_knot(double elapsed) const {
  const auto before = [&](const Segment& segment) {
    return segment.end - elapsed < elapsed - segment.begin;
  };
  return std::partition_point(segments_.begin(), segments_.end(), before) - segments_.begin();
}

double Flow::back_in_cell(const Piece& piece, double xi) const {
  const Segment& segment = segments_[piece.segment];
  return (segment.cell->end - segment.end) + piece.back_at(xi);
}

Matrix Flow::error_on(const Piece& piece) const {
  const Segment& segment = segments_[piece.segment];
  return segment.sized_error * segment.transition->sizes + segment.stiff_error * piece.data->peaks;
}

Matrix Flow::error_across(const Segment& segment) const {
  return error_on(pieces_[segment.first_piece]);
}

Vector Flow::forcing(const Segment& segment, const Matrix& norms) const {
  Vector sizes = Vector::Zero(model_.states());
  for (std::size_t j = segment.first_piece; j < segment.end_piece; ++j) {
    const PieceData& data = *pieces_[j].data;
    sizes += data.drift_reach;
    sizes.noalias() += data.reach.transpose() * norms.col(static_cast<Index>(j));
  }
  return sizes;
}

Vector Flow::extent(const Segment& segment, const Vector& x, const Matrix& norms) const {
  // Each state also picks up the rounding in those that drive it: about a tenth of their effect.
  constexpr double driven_share = 0.1;
  // CVODES needs some tolerance for a state that starts at rest, however it is reached.
  constexpr double least_share = 1e-30;
  Vector sizes = forcing(segment, norms);
  for (Index j = 0; j < x.size(); ++j) sizes += std::abs(x[j]) * segment.across().col(j).cwiseAbs();
  sizes = sizes.cwiseMax(x.cwiseAbs());
  sizes = sizes.cwiseMax(driven_share * segment.response_time() *
                         (model_.peaks_in(*segment.cell).a() * sizes));
  return sizes.cwiseMax(least_share * peak(sizes(std::span(model_.observed_states()))));
}

Matrix Flow::adjoint_on(const Piece& piece, const Vector& at_end) const {
  const Vector values = piece.at_nodes->transpose() * at_end;
  return legendre::tables().to_coefficients *
         Matrix::Map(values.data(), model_.states(), terms).transpose();
}

}  // namespace rachford
