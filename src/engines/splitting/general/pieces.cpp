#include "engines/splitting/general/pieces.hpp"

#include <algorithm>
#include <cmath>

#include "engines/elements/mesh.hpp"

namespace rachford {
namespace {

/// Every rank holds the elements of all pieces, and rank 0 judges them.
constexpr double most_pieces = 1000;
constexpr double most_bytes = 1e8;
constexpr std::int64_t least_nodes = 24;

/// A piece of many nodes is a short interval, and needs fewer terms. `brief` ones are also far
/// shorter than the horizon and the plant's time constants.
int terms_for(std::int64_t nodes, bool brief) {
  if (nodes >= 65536 && brief) return 4;
  if (nodes >= 4096) return 6;
  return nodes >= 18 ? 9 : nodes >= 10 ? 6 : nodes >= 6 ? 4 : 2;
}

/// A kink in u costs J the cube of a piece's width, so N^(2/3) pieces keep the grid's order.
std::vector<std::int64_t> piece_counts(const QuadraticModel& model, const Grid& grid) {
  const Model& plant = model.plant();
  const double most = std::min(most_pieces, most_bytes / bytes_per_element(model));
  const double for_order = std::pow(static_cast<double>(grid.intervals()), 2.0 / 3) / 16;
  std::vector<CellDemand> sums(grid.stretches().size());
  const std::vector<CellDemand> demands = cell_demands(plant, 3);
  for (std::size_t j = 0; j < demands.size(); ++j) {
    CellDemand& sum = sums[plant.cells()[j].stretch];
    sum.for_speed += std::max(demands[j].for_speed, Model::varies_in(plant.cells()[j]) ? 2.0 : 0);
    sum.for_growth += demands[j].for_growth;
  }
  std::vector<std::int64_t> counts;
  for (std::size_t s = 0; s < sums.size(); ++s) {
    const Grid::Stretch& stretch = grid.stretches()[s];
    const double share = (stretch.end - stretch.begin) / plant.duration();
    const double wanted = std::max(
        sums[s].for_growth, std::min(share * most, std::max(share * for_order, sums[s].for_speed)));
    counts.push_back(
        std::max<std::int64_t>(1, std::min<std::int64_t>(std::llround(std::ceil(wanted)),
                                                         (stretch.intervals + 1) / least_nodes)));
  }
  return counts;
}

/// The nodes from `first` up to `end`, on an interval that begins `lead` spacings before the first
/// and is `length` spacings long.
GridPiece make_piece(const Grid::Stretch& stretch, std::int64_t first, std::int64_t end,
                     double lead, double length, bool brief, bool is_fitted) {
  GridPiece piece;
  piece.terms = piece.output_terms = terms_for(end - first, brief);
  if (is_fitted) {
    piece.terms = std::min(piece.terms, 6);
    piece.output_terms = piece.terms == 6 ? 9 : piece.terms + 2;
  }
  const std::int64_t last = stretch.first + stretch.intervals;
  Matrix gram = Matrix::Zero(piece.terms, piece.terms);
  for (std::int64_t next = first; next < end;) {
    const bool at_end = next == stretch.first || next == last;
    const std::int64_t stop = at_end ? next + 1 : std::min(end, last);
    const double xi = 2 * (lead + static_cast<double>(next - first)) / length - 1;
    const NodeRun& run = piece.runs.emplace_back(NodeRun{
        0, next, stop, xi, stop - next > 1 ? 2 / length : 0, stretch.spacing() / (at_end ? 2 : 1)});
    const auto count = static_cast<double>(stop - next);
    gram += legendre::uniform_gram(xi + (count - 1) / 2 * run.spacing, run.spacing, count)
                .topLeftCorner(piece.terms, piece.terms) /
            (length * (at_end ? 2 : 1));
    next = stop;
  }
  piece.gram = gram;
  piece.inverse_gram.setIdentity(piece.terms, piece.terms);
  factor_square(gram)(piece.inverse_gram);
  return piece;
}

/// Halves `share` until the cost stays convex without that much of the metric.
void limit_share(const Matrix& h, const Vector& metric, double& share) {
  for (; share > 0; share = share > 0.01 ? share / 2 : 0) {
    Matrix rest = (h + h.transpose()) / 2;
    rest.diagonal().tail(metric.size()) -= share * metric;
    if (symmetric_root(rest).least >= -1e-12) return;
  }
}

}  // namespace

PiecedGrid::PiecedGrid(const QuadraticModel& model, const Grid& grid, Metric metric)
    : is_fitted(metric == Metric::adaptive && model.rows() > model.controls()) {
  const Index m = model.controls();
  const double t0 = model.plant().t0();
  const std::vector<std::int64_t> counts = piece_counts(model, grid);
  double speed = 0;
  for (const CellDemand& demand : cell_demands(model.plant(), 1)) speed += demand.for_speed;
  const double brief = model.plant().duration() / std::max(500.0, 50 * speed);
  std::vector<double> knots{0};
  Matrix checked;
  double share = 1;
  shares = (model.jump_sizes().array() == 0).cast<double>();
  for (std::size_t s = 0; s < counts.size(); ++s) {
    const Grid::Stretch& stretch = grid.stretches()[s];
    const auto first_of = [&](std::int64_t j) { return (stretch.intervals + 1) * j / counts[s]; };
    const auto border = [&](std::int64_t j) {
      return std::clamp(static_cast<double>(first_of(j)) - 0.5, 0.0,
                        static_cast<double>(stretch.intervals));
    };
    for (std::int64_t j = 0; j < counts[s]; ++j) {
      GridPiece& piece = pieces.emplace_back(make_piece(
          stretch, stretch.first + first_of(j), stretch.first + first_of(j + 1), j == 0 ? 0 : 0.5,
          border(j + 1) - border(j),
          stretch.end - stretch.begin <= brief * static_cast<double>(counts[s]), is_fitted));
      knots.push_back(j + 1 == counts[s] ? stretch.end - t0
                                         : stretch.begin - t0 + border(j + 1) * stretch.spacing());
      const NodeData data(model, knots[knots.size() - 2], knots.back(), !model.shape_varies());
      piece.metric.setZero(model.rows());
      piece.metric.head(m) = data.plant[0].r();
      for (const Coefficients& at : data.plant)
        piece.metric.head(m) = piece.metric.head(m).cwiseMin(at.r());
      for (const RunningTerms& at : data.terms) {
        if (checked.size() == 0 || checked != at.h)
          limit_share(checked = at.h, shares.cwiseProduct(piece.metric.head(m)), share);
      }
    }
  }
  shares *= share;
  ElementMaker make(model);
  for (std::size_t k = 0; k < pieces.size(); ++k)
    elements.push_back(make(knots[k], knots[k + 1], pieces[k].terms,
                            shares.cwiseProduct(pieces[k].metric.head(m))));
}

}  // namespace rachford
