#include "certificate/energy/condensed/motion.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/clip.hpp"
#include "algebra/series.hpp"
#include "certificate/energy/figures.hpp"
#include "certificate/energy/samples.hpp"
#include "runtime/collective.hpp"
#include "runtime/pages.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;
using legendre::terms;

/// Of each state's size, for a step's last terms. What it comes to is measured, in Motion::errors.
constexpr double state_tolerance = 1e-11;
/// A smaller state is followed to this share of the largest.
constexpr double followed_share = 1e-3;

/// The clipped control, as polynomials between its switching times.
class Drive {
 public:
  Drive(const Model& model, const Vector& multipliers)
      : cells_(model.cells()), sizes_(Vector::Zero(model.controls())) {
    const legendre::Tables& gauss = legendre::tables();
    const Vector p = model.to_user().transpose() * multipliers;
    Coefficients data = model.constants();
    Matrix unclipped(terms, model.controls());
    for (const Cell& cell : cells_) {
      pulse();
      for (int j = 0; j < terms; ++j) {
        model.evaluate(cell, (1 - gauss.nodes[j]) / 2 * (cell.end - cell.begin), data);
        unclipped.row(j) = Vector(data.b().transpose() * p).cwiseQuotient(data.r());
      }
      for (Index i = 0; i < model.controls(); ++i) {
        Control control{legendre::interpolate(unclipped.col(i)),
                        {model.series_of(cell, data.first_lower() + i),
                         model.series_of(cell, data.first_upper() + i)},
                        {}};
        Clipped clipped = clip(control.z, control.box);
        sizes_[i] = std::max(sizes_[i], std::sqrt(clipped.square));
        control.arcs = std::move(clipped.arcs);
        controls_.push_back(std::move(control));
      }
    }
  }

  /// Each control's largest root mean square on a cell.
  [[nodiscard]] const Vector& sizes() const { return sizes_; }

  /// The exact Legendre coefficients of (u, 1) between two elapsed times, a row for each entry.
  [[nodiscard]] Matrix moments(double from, double to) const {
    const Index m = sizes_.size();
    Matrix found = Matrix::Zero(m + 1, terms);
    found(m, 0) = 1;
    auto cell = std::partition_point(cells_.begin(), cells_.end(),
                                     [&](const Cell& each) { return each.end <= from; });
    for (; cell != cells_.end() && cell->begin < to; ++cell) {
      const double half = (cell->end - cell->begin) / 2;
      const double lead = (from - cell->begin) / half - 1, reach = (to - cell->begin) / half - 1;
      const auto in_step = [&](double xi) {
        return std::clamp(2 * (cell->begin - from + (1 + xi) * half) / (to - from) - 1, -1.0, 1.0);
      };
      Arc last{0, 0}, within;
      legendre::Square on_cell, on_step;
      for (Index i = 0; i < m; ++i) {
        const auto& [z, box, arcs] = controls_[(cell - cells_.begin()) * m + i];
        for (const Arc& arc : arcs) {
          if (arc.to <= lead || arc.from >= reach) continue;
          if (arc.from != last.from || arc.to != last.to) {
            last = arc;
            within = {arc.from <= lead ? -1 : in_step(arc.from),
                      arc.to >= reach ? 1 : in_step(arc.to)};
            on_cell = legendre::basis_on(std::max(arc.from, lead), std::min(arc.to, reach));
            on_step = legendre::basis_on(within.from, within.to);
          }
          Polynomial values = on_cell * on_side(arc.side, z, box);
          if (arcs.size() > 1 && arc.side == Side::inside)  // z's rounding can exceed the box.
            values = values.cwiseMax(on_cell * box.lower).cwiseMin(on_cell * box.upper);
          found.row(i) += Polynomial(on_step.transpose() * values.cwiseProduct(weights_on(within)));
        }
      }
    }
    return found;
  }

 private:
  struct Control {
    Polynomial z;
    Box box;
    std::vector<Arc> arcs;
  };

  const std::vector<Cell>& cells_;
  std::vector<Control> controls_;  // For each cell, each control.
  Vector sizes_;
};

}  // namespace

Motion integrate_motion(MPI_Comm comm, Condensation& condensation, const Vector& multipliers,
                        std::vector<double> switches, std::span<const double> times) {
  const LargePlant& plant = condensation.plant();
  const Model& model = *condensation.model();
  const Index n = plant.states();
  std::optional<Drive> drive;
  Motion motion{Matrix(n, model.stretch_ends().size()), {}, Vector::Zero(n), {}};
  together(comm, [&] {
    drive.emplace(model, multipliers);
    motion.samples = {static_cast<std::size_t>(n), zero_vector(times.size() * n)};
  });
  if (!drive) return motion;

  // The inputs move some state by about this much, so what comes long before that is negligible.
  Vector pushes(plant.controls() + 1);
  pushes << drive->sizes(), 1;
  const double moved = peak(magnitudes(plant.inputs) * pushes) /
                       std::max(condensation.pencil().norm(), 1 / model.duration());
  GalerkinRun run{plant.start, state_tolerance, followed_share,
                  Vector::Constant(n, followed_share * moved)};
  run.forcing = [&](double from, double to) -> Matrix {
    return plant.inputs * drive->moments(from, to);
  };
  std::size_t next = 0;
  const auto record = [&](const GalerkinPiece& piece) {
    progress("the plant's state", piece.to / model.duration());
    motion.errors = motion.errors.cwiseMax(
        piece.truncation +
        sampled_error_margin * (magnitudes(piece.error) * Vector(legendre::basis_at(1))));
    const std::size_t first = next;
    std::vector<double> xi;
    for (; next < times.size() && times[next] - model.t0() <= piece.to; ++next)
      xi.push_back(2 * (times[next] - model.t0() - piece.from) / (piece.to - piece.from) - 1);
    if (xi.empty()) return;
    const Matrix for_user = piece.series.transpose() * plant.scale.asDiagonal();
    for (std::size_t k = 0; k < xi.size(); k += sample_batch) {
      pulse();
      legendre::evaluate_columns(for_user,
                                 std::span(xi).subspan(k, std::min(sample_batch, xi.size() - k)),
                                 &motion.samples(first + k, 0));
    }
    for (std::size_t k = first; k < next && times[k] == model.t0(); ++k)
      Vector::Map(&motion.samples(k, 0), n) = plant.scale.cwiseProduct(plant.start);
  };

  std::ranges::sort(switches);
  auto stop = switches.begin();
  motion.at_ends.col(0) = run.y;
  double now = 0;
  const auto advance_to = [&](double then) {
    condensation.stepper().advance(run, now, then, [&](const GalerkinPiece& piece) {
      together(comm, [&] { record(piece); });
    });
    now = then;
  };
  // Switches that symmetry makes equal differ by their errors.
  const double near = 1e-10 * model.duration();
  for (Index k = 1; k < motion.at_ends.cols(); ++k) {
    const double end = model.stretch_ends()[k] - model.t0();
    for (; stop != switches.end() && *stop < end - near; ++stop) {
      if (*stop > now + near) advance_to(*stop);
    }
    advance_to(end);
    motion.at_ends.col(k) = run.y;
  }
  motion.sizes = run.peaks.cwiseMax(least_state_share * std::max(peak(run.peaks), moved));
  return motion;
}

}  // namespace rachford
