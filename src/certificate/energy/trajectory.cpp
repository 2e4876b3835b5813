#include "certificate/energy/trajectory.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/series.hpp"
#include "ode/span_solver.hpp"
#include "runtime/pages.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// Per step, of an eighth of the state's extent. What it adds up to is measured, not assumed: it
/// shows in the defects, since the witness's states come from the adjoint's transitions.
constexpr double state_tolerance = 1e-14;
constexpr double largest_state = 1e200;
/// Beyond this many time constants, one run of CVODES is quicker than the strides.
constexpr double deepest_piece = 8 * picard_depth;

class StateSolver {
 public:
  StateSolver(const Answer& answer, const SamplePlaces& places, Series& samples)
      : answer_(answer),
        flow_(answer.space().flow()),
        places_(places),
        samples_(samples),

        ode_(flow_.model(),
             [this](double t, const Coefficients& data, Vector& u) { control(t, data, u); }),
        plant_(flow_.model()),
        solver_(flow_.model()),
        to_user_(flow_.model().to_user(), Matrix::Zero(samples.columns, samples.columns)),
        z_(legendre::terms, flow_.model().controls()),
        sides_(flow_.model().controls()) {}

  /// Advances x over one piece, with each state's error held to its `extent`.
  void cross(std::size_t j, Vector& x, const Vector& extent) {
    piece_ = &flow_.pieces()[j];

    const Segment& segment = flow_.segments()[piece_->segment];
    std::size_t sample = places_.first(j);
    from_ = -1;
    for (const double to : enter(j)) {
      if (to <= from_) continue;
      for (Index i = 0; i < z_.cols(); ++i) {
        const std::span<const Arc> arcs = answer_.control().arcs(j, i);
        sides_[i] = std::find_if(arcs.begin(), arcs.end(), [&](const Arc& arc) {
                      return arc.to >= to;
                    })->side;
      }
      if (segment.rate * local_time(to) <= deepest_piece) {
        cross_by_strides(j, to, sample, x);
        continue;
      }
      const Vector sizes = extent.cwiseMax(noisy_sizes(j)) / 8;
      if (!integrator_) integrator_ = std::make_unique<Integrator>(1, x.size());
      const std::size_t first = sample;
      stops_.clear();
      for (; sample < places_.first(j + 1) && places_.xi(sample) <= to; ++sample) {
        stops_.push_back(local_time(places_.xi(sample)));
      }
      ode_.place(*segment.cell, flow_.back_in_cell(*piece_, from_));
      integrator_->advance(
          ode_,
          {local_time(to), segment.rate, state_tolerance, sizes.data(), stops_, segment.rings},
          x.data(), [&](std::size_t stop, const double* y) { record(first + stop, y); });
      from_ = to;
    }
  }

 private:
  /// Advances x and from_ to the end of an arc, and `sample` past it.
  void cross_by_strides(std::size_t j, double to, std::size_t& sample, Vector& x) {
    const Segment& segment = flow_.segments()[piece_->segment];
    const int count =
        static_cast<int>(std::max(1.0, std::ceil(segment.rate * local_time(to) / picard_depth)));
    const double first = from_;
    for (int k = 1; k <= count; ++k) {
      const double end = k == count ? to : first + k * (to - first) / count;
      const Stride stride{segment.cell, flow_.back_in_cell(*piece_, end), local_time(end),
                          segment.rate};
      varying_.resize(legendre::terms, segment.cell->series.cols());
      sample_varying(*segment.cell, stride.back, stride.width, varying_);
      plant_.update(varying_);
      set_control(end);
      forcing_ = plant_.c.values;
      plant_.b.add_product(u_, forcing_);
      const LocalSolution& solution =
          solver_.solve(Direction::forward, stride, plant_.a, forcing_, x);
      record_stride(j, end, x, solution, sample);
      x = solution.end;
      from_ = end;
    }
  }

  /// Records the samples between from_ and `to`, and advances `sample` past them. Those at the ends
  /// get the very states that the stride starts and ends with.
  void record_stride(std::size_t j, double to, const Vector& start, const LocalSolution& solution,
                     std::size_t& sample) {
    const std::size_t first = sample;
    const std::span<const double> rest = places_.xi(first, places_.first(j + 1));
    const Index count = std::ranges::upper_bound(rest, to) - rest.begin();
    if (count == 0) return;
    sample += count;
    stops_.resize(count);
    Eigen::ArrayXd::Map(stops_.data(), count) =
        (2 * (Eigen::ArrayXd::Map(rest.data(), count) - from_) / (to - from_) - 1).max(-1.0);
    for_user_.setZero(legendre::terms, start.size());
    to_user_.add_product(solution.series, for_user_);
    for_user_.row(0) += flow_.model().origin().transpose();
    legendre::evaluate_columns(for_user_, stops_, &samples_(first, 0));
    for (Index k = 0; k < count && stops_[k] == -1; ++k) record(first + k, start.data());
    for (Index k = count; k-- > 0 && stops_[k] == 1;) record(first + k, solution.end.data());
  }

  /// At the nodes between from_ and `to`.
  void set_control(double to) {
    const bool is_whole = from_ == -1 && to == 1;
    const legendre::Square basis =
        is_whole ? legendre::tables().to_values : legendre::basis_on(from_, to);
    u_.resize(legendre::terms, z_.cols());
    for (Index i = 0; i < u_.cols(); ++i) {
      if (sides_[i] != Side::inside) {
        u_.col(i) = (sides_[i] == Side::lower ? plant_.lower : plant_.upper)[i];
        continue;
      }
      u_.col(i) = legendre::combine(basis, z_.col(i).data())
                      .cwiseQuotient(plant_.r[i].cwiseSqrt())
                      .cwiseMax(plant_.lower[i])
                      .cwiseMin(plant_.upper[i]);
    }
  }

  /// Where u is what is left of a much larger w, CVODES must not try to follow its rounding.
  [[nodiscard]] Vector noisy_sizes(std::size_t j) const {
    Vector norms = Vector::Zero(z_.cols());
    for (Index i = 0; i < norms.size(); ++i) {
      for (const Arc& arc : answer_.control().arcs(j, i)) {
        if (arc.side == Side::inside)
          norms[i] += (arc.to - arc.from) * peak(answer_.control().z(j, i));
      }
    }
    return epsilon / state_tolerance * std::sqrt(piece_->width()) *
           (piece_->data->reach.transpose() * norms);
  }

  /// Returns the ends of all controls' arcs, ascending.
  std::vector<double> enter(std::size_t j) {
    std::vector<double> ends;
    for (Index i = 0; i < z_.cols(); ++i) {
      z_.col(i) = answer_.control().z(j, i);
      for (const Arc& arc : answer_.control().arcs(j, i)) ends.push_back(arc.to);
    }
    std::sort(ends.begin(), ends.end());
    return ends;
  }

  [[nodiscard]] double local_time(double xi) const { return (xi - from_) / 2 * piece_->width(); }

  void control(double t, const Coefficients& data, Vector& u) const {
    legendre::Polynomial basis;
    bool evaluated = false;
    for (Index i = 0; i < u.size(); ++i) {
      if (sides_[i] != Side::inside) {
        u[i] = sides_[i] == Side::lower ? data.lower()[i] : data.upper()[i];
        continue;
      }
      if (!std::exchange(evaluated, true))
        basis = legendre::basis_at(from_ + 2 * t / piece_->width());
      u[i] = basis.dot(z_.col(i).head<legendre::terms>()) / std::sqrt(data.r()[i]);
      u[i] = std::min(std::max(u[i], data.lower()[i]), data.upper()[i]);
    }
  }

  void record(std::size_t sample, const double* x) {
    std::copy_n(flow_.model().origin().data(), samples_.columns, &samples_(sample, 0));
    flow_.model().times_to_user().add(flow_.model().to_user().data(), x, &samples_(sample, 0));
  }

  const Answer& answer_;
  const Flow& flow_;
  const SamplePlaces& places_;
  Series& samples_;

  StateOde ode_;
  PlantNodes plant_;
  SpanSolver solver_;
  std::unique_ptr<Integrator> integrator_;
  NodeMatrix to_user_;
  Nodes varying_, u_, forcing_, for_user_;
  const Piece* piece_ = nullptr;
  double from_ = -1;
  Matrix z_;
  std::vector<Side> sides_;
  std::vector<double> stops_;
};

}  // namespace

Trajectory integrate_state(const Answer& answer, const SamplePlaces& places, Start start) {
  const Flow& flow = answer.space().flow();
  const Index n = flow.model().states();
  const Index count = flow.segment_count();
  const Matrix unknown = Matrix::Constant(n, count + 1, not_a_number);
  Trajectory path{unknown,
                  unknown,
                  Matrix::Zero(n, count),
                  {static_cast<std::size_t>(n), zero_vector(places.count() * n)}};
  StateSolver solver(answer, places, path.samples);
  Vector x = answer.states().col(0);
  path.starts.col(0) = path.arrivals.col(0) = x;
  for (Index k = 0; k < count; ++k) {
    progress("the certificate's state", static_cast<double>(k) / static_cast<double>(count));
    const Segment& segment = flow.segments()[k];
    if (!(peak(x) < largest_state)) {
      std::vector<double>& values = path.samples.values;
      std::fill(values.begin() + static_cast<Index>(places.first(segment.first_piece)) * n,
                values.end(), not_a_number);
      break;
    }
    const Vector extent = flow.extent(segment, x, answer.control().piece_norms());
    path.extents.col(k) = extent;
    for (std::size_t j = segment.first_piece; j < segment.end_piece; ++j) {
      solver.cross(j, x, extent);
    }
    path.arrivals.col(k + 1) = x;
    if (start == Start::at_anchors && answer.is_anchored(k + 1)) x = answer.states().col(k + 1);
    path.starts.col(k + 1) = x;
  }
  return path;
}

}  // namespace rachford
