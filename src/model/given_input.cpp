#include "model/given_input.hpp"

#include <algorithm>

#include "algebra/legendre.hpp"

namespace rachford {
namespace {

/// The same polynomials on a part of their cell.
Matrix on_part(const Cell& cell, Matrix series, double begin, double end) {
  if (begin == cell.begin && end == cell.end) return series;
  const auto xi = [&](double t) { return 2 * (t - cell.begin) / (cell.end - cell.begin) - 1; };
  const legendre::Square basis = legendre::basis_on(xi(begin), xi(end));
  for (Index j = 0; j < series.cols(); ++j) {
    const legendre::Polynomial whole = series.col(j);
    if (!legendre::is_constant(whole)) series.col(j) = legendre::interpolate(basis * whole);
  }
  return series;
}

}  // namespace

GivenInput GivenInput::restricted(const std::vector<Index>& kept_states,
                                  const std::vector<Index>& kept_controls) const {
  GivenInput part{{},
                  std::max<Index>(std::ssize(kept_states), 1),
                  std::max<Index>(std::ssize(kept_controls), 1)};
  const Index count = part.states * (part.controls + 1);
  for (const Cell& piece : pieces) {
    Cell& own = part.pieces.emplace_back(
        Cell{piece.begin, piece.end, 0, Matrix::Zero(legendre::terms, count), Vector::Zero(count)});
    const auto copy = [&](Index from, Index to) {
      for (Index i = 0; i < std::ssize(kept_states); ++i) {
        own.series.col(to * part.states + i) = piece.series.col(from * states + kept_states[i]);
        own.misfit[to * part.states + i] = piece.misfit[from * states + kept_states[i]];
      }
    };
    for (Index j = 0; j < std::ssize(kept_controls); ++j) copy(kept_controls[j], j);
    copy(controls, part.controls);
  }
  return part;
}

std::vector<Index> GivenInput::live_entries() const {
  std::vector<Index> entries;
  for (Index entry = 0; entry < states * (controls + 1); ++entry) {
    if (std::ranges::any_of(pieces, [&](const Cell& piece) { return piece.misfit[entry] > 0; }))
      entries.push_back(entry);
  }
  return entries;
}

std::vector<Cell> GivenInput::merged_into(const std::vector<Cell>& cells,
                                          const std::vector<Index>& entries) const {
  // A piece that ends this near a cell's end is taken to end there.
  const double rounding = 16 * epsilon * cells.back().end;
  std::vector<Cell> merged;
  auto piece = pieces.begin();
  for (const Cell& cell : cells) {
    for (double begin = cell.begin; begin < cell.end;) {
      while (piece + 1 != pieces.end() && piece->end <= begin + rounding) ++piece;
      const double end = piece->end < cell.end - rounding ? piece->end : cell.end;
      const Index given = std::ssize(entries), own = cell.series.cols();
      Cell& both = merged.emplace_back(Cell{
          begin, end, cell.stretch, Matrix(legendre::terms, given + own), Vector(given + own)});
      both.series.leftCols(given) = on_part(*piece, piece->series(Eigen::all, entries), begin, end);
      both.series.rightCols(own) = on_part(cell, cell.series, begin, end);
      both.misfit.head(given) = piece->misfit(entries);
      both.misfit.tail(own) = cell.misfit;
      begin = end;
    }
  }
  return merged;
}

}  // namespace rachford
