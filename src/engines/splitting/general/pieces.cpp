#include "engines/splitting/general/pieces.hpp"

#include <algorithm>
#include <cmath>

#include "engines/elements/mesh.hpp"
#include "rachford/error.hpp"

namespace rachford {
namespace {

/// Every rank holds the elements of all pieces, and rank 0 judges them.
constexpr double most_first_pieces = 1000;
constexpr double most_bytes = 1e8;
constexpr std::int64_t least_nodes = 24;

/// A piece of many nodes is a short interval, and needs fewer terms.
int terms_for(std::int64_t nodes, bool brief) {
  if (nodes >= 65536 && brief) return 4;
  if (nodes >= 4096) return 6;
  return nodes >= 18 ? 9 : nodes >= 10 ? 6 : nodes >= 6 ? 4 : 2;
}

/// Cuts may add as many again.
double room_for_pieces(const QuadraticModel& model) {
  return std::min(most_first_pieces, most_bytes / bytes_per_element(model));
}

/// A kink in u costs J the cube of a piece's width, so N^(2/3) pieces keep the grid's order.
std::vector<std::int64_t> piece_counts(const QuadraticModel& model, const Grid& grid) {
  const Model& plant = model.plant();
  const double most = room_for_pieces(model);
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

/// Where the piece that has `node` first begins, in spacings from the start of the stretch.
double border_before(const Grid::Stretch& stretch, std::int64_t node) {
  return std::clamp(static_cast<double>(node - stretch.first) - 0.5, 0.0,
                    static_cast<double>(stretch.intervals));
}

double elapsed_before(const Grid::Stretch& stretch, std::int64_t node, double t0) {
  return node > stretch.first + stretch.intervals
             ? stretch.end - t0
             : stretch.begin - t0 + border_before(stretch, node) * stretch.spacing();
}

/// Of the nodes from `first` up to `end`.
GridPiece make_piece(const Grid::Stretch& stretch, std::int64_t first, std::int64_t end, bool brief,
                     bool is_fitted) {
  const double lead = first == stretch.first ? 0 : 0.5;
  const double length = border_before(stretch, end) - border_before(stretch, first);
  GridPiece piece;
  piece.stretch = stretch;
  piece.is_brief = brief;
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
    const auto first_of = [&](std::int64_t j) {
      return stretch.first + (stretch.intervals + 1) * j / counts[s];
    };
    for (std::int64_t j = 0; j < counts[s]; ++j) {
      GridPiece& piece = pieces.emplace_back(make_piece(
          stretch, first_of(j), first_of(j + 1),
          stretch.end - stretch.begin <= brief * static_cast<double>(counts[s]), is_fitted));
      knots.push_back(elapsed_before(stretch, piece.end(), t0));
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
  most_pieces = pieces.size() + (is_fitted ? static_cast<std::size_t>(room_for_pieces(model)) : 0);
}

PiecedGrid PiecedGrid::cut_at(const QuadraticModel& model,
                              const std::vector<std::int64_t>& cuts) const {
  if (pieces.size() + cuts.size() > most_pieces)
    throw InputError("the stored metric has more cuts than this problem and grid allow");
  PiecedGrid finer = *this;
  finer.pieces.clear();
  finer.elements.clear();
  ElementMaker make(model);
  auto cut = cuts.begin();
  for (std::size_t k = 0; k < pieces.size(); ++k) {
    const GridPiece& whole = pieces[k];
    const auto is_cut = [&] { return cut != cuts.end() && *cut < whole.end(); };
    if (!is_cut()) {
      finer.pieces.push_back(whole);
      finer.elements.push_back(elements[k]);
      continue;
    }
    for (std::int64_t first = whole.first(), end = 0; first < whole.end(); first = end) {
      end = is_cut() ? *cut++ : whole.end();
      if (end - first < least_cut_nodes)
        throw InputError("the stored metric has a cut that doesn't fit this problem and grid");
      GridPiece& piece = finer.pieces.emplace_back(
          make_piece(whole.stretch, first, end, whole.is_brief, is_fitted));
      piece.metric = whole.metric;
      finer.elements.push_back(
          make(first == whole.first() ? elements[k].begin : finer.elements.back().end,
               elapsed_before(whole.stretch, end, model.plant().t0()), piece.terms,
               shares.cwiseProduct(piece.metric.head(shares.size()))));
    }
  }
  return finer;
}

}  // namespace rachford
