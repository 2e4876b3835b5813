#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <stdexcept>

#include "engines/splitting/discretisation.hpp"
#include "measurements.hpp"

// The peers get Rachford's own scaled states and orthonormal rows, at no cost to their time.

namespace rachford::bench {
namespace {

class ArrayWriter {
 public:
  explicit ArrayWriter(const std::string& path) : file_(path, std::ios::binary) {}

  /// Row-major, with the first extent left for the reader to infer.
  void write(const char* name, const std::vector<double>& values, const std::vector<Index>& inner) {
    file_.write(reinterpret_cast<const char*>(values.data()),
                static_cast<std::streamsize>(values.size() * sizeof(double)));
    if (!file_.flush()) throw std::runtime_error("can't write the transcription");
    entries_.push_back(
        fmt::format(R"("{}": [{}, [{}]])", name, values.size(), fmt::join(inner, ", ")));
  }

  [[nodiscard]] std::string json() const {
    return fmt::format("{{{}}}", fmt::join(entries_, ", "));
  }

 private:
  std::ofstream file_;
  std::vector<std::string> entries_;
};

void append(std::vector<double>& list, const MatrixView& values) {
  for (Index i = 0; i < values.rows(); ++i) {
    for (Index j = 0; j < values.cols(); ++j) list.push_back(values(i, j));
  }
}

/// The grid's intervals, as elapsed times.
std::vector<std::pair<double, double>> intervals_of(const Grid& grid, double t0) {
  std::vector<std::pair<double, double>> intervals;
  for (const Grid::Stretch& stretch : grid.stretches()) {
    for (std::int64_t node = stretch.first; node < stretch.first + stretch.intervals; ++node) {
      intervals.emplace_back(stretch.time(node) - t0, stretch.time(node + 1) - t0);
    }
  }
  return intervals;
}

/// Per interval: ∫ r g dt for each control, and the means of r and the bounds.
void write_integrals(const Discretisation& discretisation,
                     const std::vector<std::pair<double, double>>& intervals, ArrayWriter& out) {
  const AdjointSpace& space = discretisation.space();
  const Flow& flow = space.flow();
  const Index m = space.model().controls();
  std::vector<double> widths, rows, means;
  std::size_t first = 0;
  for (const auto& [begin, end] : intervals) {
    Matrix row = Matrix::Zero(m, space.dimension());
    Matrix mean = Matrix::Zero(3, m);
    while (flow.elapsed_at(flow.pieces()[first], 1) <= begin) ++first;
    for (std::size_t j = first; j < flow.pieces().size(); ++j) {
      const Piece& piece = flow.pieces()[j];
      const double piece_end = flow.segments()[piece.segment].end;
      const double from = std::max(-1.0, piece.xi_at(piece_end - begin));
      const double to = std::min(1.0, piece.xi_at(piece_end - end));
      if (to <= from) continue;
      const legendre::Polynomial integrals =
          (to - from) / 2 * piece.width() *
          (legendre::basis_on(from, to).transpose() * legendre::tables().weights);
      for (Index i = 0; i < m; ++i) {
        const ControlData& data = discretisation.data(j, i);
        row.row(i) += integrals.transpose() * discretisation.basis(j, i, Weight::r);
        mean.col(i) += Eigen::Vector3d(integrals.dot(data.r), integrals.dot(data.box.lower),
                                       integrals.dot(data.box.upper));
      }
      if (to < 1) break;
    }
    widths.push_back(end - begin);
    append(rows, row);
    append(means, mean / (end - begin));
  }
  out.write("widths", widths, {});
  out.write("rows", rows, {m, space.dimension()});
  out.write("targets", {space.targets().begin(), space.targets().end()}, {});
  out.write("means", means, {3, m});
}

/// [A B c] at the two Gauss points of each interval. A run of equal intervals shares one entry.
void write_plant(const Model& model, const std::vector<std::pair<double, double>>& intervals,
                 ArrayWriter& out) {
  const Index n = model.states();
  const Index columns = n + model.controls() + 1;
  Coefficients data = model.constants();
  std::vector<double> plants, plant_of;
  auto cell = model.cells().begin();
  const Cell* shared = nullptr;
  for (const auto& [begin, end] : intervals) {
    const bool repeats = shared != nullptr && end <= shared->end;
    for (const double side : {-1, 1}) {
      if (repeats) break;
      const double elapsed = (begin + end) / 2 + side * (end - begin) / std::sqrt(12);
      while (elapsed > cell->end) ++cell;
      model.evaluate(*cell, cell->end - elapsed, data);
      append(plants, Matrix::Map(data.entries().data(), n, columns));
      shared = Model::varies_in(*cell) ? nullptr : &*cell;
    }
    const std::size_t count = plants.size() / (2 * n * columns);
    plant_of.push_back(static_cast<double>(count - 1));
  }
  out.write("plants", plants, {2, n, columns});
  out.write("plant_of", plant_of, {});
}

void write_conditions(const Model& model, ArrayWriter& out) {
  const Conditions& conditions = model.conditions();
  std::vector<double> times, weights;
  for (const Conditions::Block& block : conditions.blocks) {
    Matrix full = Matrix::Zero(conditions.count(), model.states());
    full(block.rows, Eigen::all) = block.weights;
    times.push_back(block.elapsed);
    append(weights, full);
  }
  out.write("condition_times", times, {});
  out.write("conditions", weights, {conditions.count(), model.states()});
  out.write("e", {conditions.e.begin(), conditions.e.end()}, {});
}

}  // namespace

std::string write_transcription(const ProblemFile& file, const std::string& path) {
  const Model model(file.problem);
  const AdjointSpace space(MPI_COMM_WORLD, model, {}, solver_tolerance);
  const Grid grid(model.stretch_ends(), file.options.grid);
  const auto intervals = intervals_of(grid, model.t0());
  ArrayWriter out(path);
  write_integrals(Discretisation(space, grid), intervals, out);
  write_plant(model, intervals, out);
  write_conditions(model, out);
  return out.json();
}

}  // namespace rachford::bench
