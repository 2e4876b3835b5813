#include "model/sampled/step_data.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "rachford/error.hpp"
#include "runtime/memory.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// A cell's series where the basis takes these values. A constant may be infinite.
Matrix values_in(const Cell& cell, const MatrixView& basis) {
  Matrix values(basis.rows(), cell.series.cols());
  for (Index j = 0; j < values.cols(); ++j) {
    if (legendre::is_constant(cell.series.col(j))) {
      values.col(j).setConstant(cell.series(0, j));
    } else {
      values.col(j).noalias() = basis * cell.series.col(j);
    }
  }
  return values;
}

double place_in(const Cell& cell, double elapsed) {
  return 2 * (elapsed - cell.begin) / (cell.end - cell.begin) - 1;
}

/// Follows the plant's response to (u, x) through one cell of a step.
class Grader {
 public:
  Grader(const SampledForm& form, double step_begin, const StepCell& cell)
      : form_(form),
        cell_(cell),
        step_begin_(step_begin),
        n_(form.plant_states),
        map_(Matrix::Zero(n_, form.plant_width())) {
    map_.rightCols(n_).setIdentity();
    peaks_ = map_;
  }

  /// Appends the pieces, with maps of (u, x) at the cell's start. Returns the map to its end.
  Matrix run(StepShape& shape, std::size_t place) {
    // With more short pieces than this, it tries longer ones as the fast modes die out.
    constexpr double few_pieces = 8;
    constexpr int max_halvings = 4, patience = 4;
    const double length = cell_.end - cell_.begin;
    const NodeValues whole(form_, *cell_.cell, step_begin_ + cell_.begin, length);
    rate_ = fastest_rate(whole.plant(form_.controls, n_).peaks(), length);
    const double count = std::max(1.0, std::ceil(rate_ * length / PieceFlow::short_piece));
    const double shortest = length / count;
    double done = 0, width = shortest;
    for (int wait = 0; done < length - 1e-3 * width;) {
      if (done + 1.001 * width >= length) width = length - done;
      if (!try_piece(shape, cell_.begin + done, width, width <= shortest / (1 << max_halvings))) {
        width /= 2;
        wait = patience;
        continue;
      }
      shape.pieces.back().cell = place;
      done += width;
      if (--wait < 0 && (count > few_pieces || width < shortest / 1.5)) width *= 2;
    }
    return map_;
  }

 private:
  bool try_piece(StepShape& shape, double begin, double width, bool must_do) {
    // The last two coefficients, next to the terms. Rounding leaves a tenth of this in them.
    constexpr double resolved = 2e-14;
    progress("the steps' maps");
    require_room(shape);
    const Index m = form_.controls;
    const NodeValues values(form_, *cell_.cell, step_begin_ + begin, width);
    const MatrixAtNodes b = values.plant(0, m);
    Nodes forcing = Nodes::Zero(legendre::terms, map_.size());
    forcing.leftCols(n_ * m).rowwise() = Vector::Map(b.constant.data(), n_ * m).transpose();
    for (const auto& [i, j, entry] : b.varying) forcing.col(j * n_ + i) = entry;
    auto flow = std::make_shared<const PieceFlow>(values.plant(m, n_), width, rate_);
    Matrix end = map_;
    const Nodes x = flow->cross(end, forcing);
    Matrix peaks = peaks_, tails(n_, map_.cols());
    for (Index j = 0; j < x.cols(); ++j) {
      peaks(j) = std::max(peaks(j), peak(x.col(j)));
      tails(j) = peak(legendre::tables().to_coefficients.bottomRows<2>().lazyProduct(x.col(j)));
    }
    if (!(peak(peaks) < 1e100)) {
      throw InputError(
          "horizon.sample_time is so long that the state grows 1e100 times in one step; shorten it",
          "horizon.sample_time");
    }
    // An entry may be what is left of paths through the other states that cancel.
    const Matrix terms = peaks.rightCols(n_) * peaks;
    const double tail = peak((tails.array() > 0).select(tails.cwiseQuotient(terms), 0).matrix());
    if (tail > std::max(resolved, epsilon * rate_ * width) && !must_do) return false;
    shape.error += std::max(tail, epsilon);
    shape.pieces.push_back({begin,
                            width,
                            0,
                            std::move(flow),
                            Matrix::Map(x.data(), legendre::terms * n_, map_.cols()),
                            {},
                            {},
                            {}});
    map_ = std::move(end);
    peaks_ = std::move(peaks);
    return true;
  }

  void require_room(const StepShape& shape) const {
    constexpr std::size_t max_pieces = 100000;
    const std::size_t count = shape.pieces.size();
    const double bytes = 8.0 * legendre::terms * static_cast<double>(map_.size() * (count + 64));
    if (count < max_pieces && (count % 64 != 63 || fits_in_memory(4 * bytes))) return;
    throw InputError(
        fmt::format(
            "horizon.sample_time spans more swings of the plant, whose rate is {:.3g}, than "
            "memory can hold; shorten it, or leave out the fastest modes",
            rate_),
        "horizon.sample_time");
  }

  const SampledForm& form_;
  const StepCell& cell_;
  double step_begin_, rate_ = 0;
  Index n_;
  Matrix map_, peaks_;
};

}  // namespace

NodeValues::NodeValues(const SampledForm& form, const Cell& cell, double begin, double width)
    : varying(legendre::terms, 0), weights(width * legendre::tables().weights), form_(form) {
  if (form.slots.empty()) return;
  varying =
      values_in(cell, legendre::basis_on(place_in(cell, begin), place_in(cell, begin + width)));
}

NodeValues::NodeValues(const SampledForm& form, const Cell& cell, double elapsed)
    : varying(values_in(cell, legendre::basis_at(place_in(cell, elapsed)).transpose())),
      weights(Vector::Ones(1)),
      form_(form) {}

Index NodeValues::column_of(Index slot) const {
  const auto found = std::ranges::lower_bound(form_.slots, slot);
  return found != form_.slots.end() && *found == slot ? found - form_.slots.begin() : -1;
}

Vector NodeValues::of(Index slot) const {
  const Index column = column_of(slot);
  return column < 0 ? Vector::Constant(count(), form_.constants[slot])
                    : Vector(varying.col(column));
}

Matrix NodeValues::of(const SampledForm::Block& block) const {
  Matrix values = block.of(form_.constants).transpose().replicate(count(), 1);
  for (Index k = 0; k < varying.cols(); ++k) {
    const Index i = form_.slots[k] - block.first;
    if (i >= 0 && i < block.rows) values.col(i) = varying.col(k);
  }
  return values;
}

Vector NodeValues::at(Index node) const {
  Vector values = form_.constants;
  for (Index k = 0; k < varying.cols(); ++k) values[form_.slots[k]] = varying(node, k);
  return values;
}

bool NodeValues::varies(const SampledForm::Block& block) const {
  for (Index k = 0; k < varying.cols(); ++k) {
    if (form_.slots[k] >= block.first && form_.slots[k] < block.end() &&
        (varying.col(k).array() != varying(0, k)).any())
      return true;
  }
  return false;
}

MatrixAtNodes NodeValues::plant(Index first, Index columns) const {
  const Index n = form_.plant_states;
  MatrixAtNodes found{form_.plant.of(form_.constants).middleCols(first, columns)};
  for (Index k = 0; k < varying.cols(); ++k) {
    const Index place = form_.slots[k] - form_.plant.at(0, first);
    if (place >= 0 && place < n * columns)
      found.varying.push_back({place % n, place / n, varying.col(k)});
  }
  return found;
}

Matrix NodeValues::row_map(Index row, const Matrix& states) const {
  const Index m = form_.controls, size = form_.plant_width();
  Matrix map = Matrix::Zero(count(), form_.width());
  for (Index j = 0; j < map.cols(); ++j) {
    const Index slot = form_.weights.at(row, j);
    if (is_zero(slot)) continue;
    if (j >= m && j < size) {
      map.leftCols(size) += of(slot).asDiagonal() * states.middleRows((j - m) * count(), count());
    } else {
      map.col(j) += of(slot);
    }
  }
  return map;
}

Vector NodeValues::row_offset(Index row, const MatrixView& drift) const {
  Vector offset = of(form_.offset.at(row));
  for (Index i = 0; i < drift.cols(); ++i) {
    const Index slot = form_.weights.at(row, form_.controls + i);
    if (!is_zero(slot)) offset += of(slot).cwiseProduct(drift.col(i));
  }
  return offset;
}

Matrix grade_pieces(const SampledForm& form, double step_begin, const std::vector<StepCell>& cells,
                    StepShape& shape, std::vector<Matrix>& starts) {
  const Index m = form.controls, size = form.plant_width();
  Matrix start = Matrix::Identity(size, size);  // From (u, x) to that at the cell's start.
  for (std::size_t c = 0; c < cells.size(); ++c) {
    starts.emplace_back(start.bottomRows(size - m));
    // A jump of the data excites the fast modes again, so each cell is graded afresh.
    const std::size_t first = shape.pieces.size();
    const Matrix end = Grader(form, step_begin, cells[c]).run(shape, c);
    for (std::size_t j = first; j < shape.pieces.size() && c > 0; ++j)
      shape.pieces[j].states = shape.pieces[j].states * start;
    start.bottomRows(size - m) = Matrix(end * start);
  }
  return start.bottomRows(size - m);
}

}  // namespace rachford
