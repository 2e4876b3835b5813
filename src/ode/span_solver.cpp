#include "ode/span_solver.hpp"

#include <algorithm>
#include <cmath>

#include "ode/error_model.hpp"

namespace rachford {
namespace {

/// Graded strides take some twenty runs of CVODES, each as dear as ten or more of Picard's. So even
/// ones are quicker up to some hundreds, but take memory. They are used up to this many on any
/// interval, and wherever the horizon needs no more than the second number, counted for each state.
constexpr double max_even_strides = 24;
constexpr double max_strides_in_all = 2e4;
/// Per step, of an eighth of the sizes.
constexpr double span_tolerance = 1e-14;
/// CVODES resolves an entry below this share of its neighbours only as if it had that size.
constexpr double least_integrated_share = 1e-4;
/// The two methods must agree to this share of the sizes, which is 500 transition errors.
constexpr double agreement = 1e-10;

/// The Integrator follows nothing that is smaller.
constexpr double least_integrated = 1e-120;

thread_local int second_opinions = 0;

}  // namespace

SecondOpinion::SecondOpinion() { ++second_opinions; }
SecondOpinion::~SecondOpinion() { --second_opinions; }

/// Either direction, in the time since it set out.
class SpanSolver::ForcedOde : public ModelOde {
 public:
  ForcedOde(const Model& model, bool forward, const Stride& stride, const NodesView& forcing)
      : ModelOde(model, forward ? 1 : -1),
        forward_(forward),
        width_(stride.width),
        series_(forcing) {
    place(*stride.cell, stride.back + (forward ? stride.width : 0));
    for (Index i = 0; i < series_.cols(); ++i)
      series_.col(i) = legendre::interpolate(forcing.col(i));
  }

  void derivative(double t, const double* y, double* slope) override {
    const double* a = data_at(t).a().data();
    if (forward_) {
      std::fill_n(slope, series_.cols(), 0);
      times_a().add(a, y, slope);
    } else {
      times_a().from_right(a, y, slope, 1);
    }
    const legendre::Polynomial basis =
        legendre::basis_at((2 * t / width_ - 1) * (forward_ ? 1 : -1));
    for (Index i = 0; i < series_.cols(); ++i) slope[i] += basis.dot(series_.col(i));
  }

  Matrix jacobian(double t) override {
    return forward_ ? Matrix(data_at(t).a()) : Matrix(data_at(t).a().transpose());
  }

 private:
  bool forward_;
  double width_;
  Nodes series_;
};

SpanSolver::SpanSolver(const Model& model) : model_(model), picard_(model) {}

SpanSolver::~SpanSolver() = default;

void SpanSolver::append_strides(const Cell& cell, double back, double width,
                                std::vector<Stride>& strides) {
  if (cell_ == nullptr || (cell_ != &cell && !model_.has_constant_a())) {
    spectrum_ = spectrum_of(model_, cell);
    rate_ = spectral_radius(spectrum_);
    for (const auto& lambda : spectrum_) growth_ = std::max(growth_, lambda.real());
  }
  cell_ = &cell;
  const double even = std::max(1.0, std::ceil(rate_ * width / picard_depth));
  const double in_all =
      rate_ * model_.duration() / picard_depth * static_cast<double>(model_.states());
  if (even <= max_even_strides || in_all <= max_strides_in_all) {
    for (int k = static_cast<int>(even); k-- > 0;)
      strides.push_back({&cell, back + k * (width / even), width / even, rate_});
    return;
  }
  const bool ringing = !model_.a_varies_in(cell) && rings(spectrum_, width);
  const std::vector<double> cuts = grade_pieces(spectrum_, width / 2, true);
  for (std::size_t k = 1; k < cuts.size(); ++k)
    strides.push_back({&cell, back + (width - cuts[k]), cuts[k] - cuts[k - 1], rate_, ringing});
  for (std::size_t k = cuts.size() - 1; k > 0; --k)
    strides.push_back({&cell, back + cuts[k - 1], cuts[k] - cuts[k - 1], rate_, ringing});
}

const LocalSolution& SpanSolver::solve(Direction direction, const Stride& stride,
                                       const NodeMatrix& a, const NodesView& forcing,
                                       const Vector& start) {
  // A graded stride is wider than picard_depth, as its fast modes have partly died out.
  constexpr double deepest = 5;
  relative_error_ = data_rounding;
  if (peak(start) == 0 && peak(forcing) == 0) {
    solution_.series.setZero(legendre::terms, start.size());
    solution_.end = solution_.sizes = solution_.error = start;
  } else if (stride.depth() > deepest ||
             !picard_.solve(direction, a, stride.width, forcing, start, solution_)) {
    integrate(direction, stride, a, forcing, start, solution_);
    relative_error_ = transition_error +
                      (is_stiff(stride.depth()) ? bdf_error + stiffness_error * stride.depth() : 0);
  } else if (second_opinions > 0) {
    LocalSolution other;
    integrate(direction, stride, a, forcing, start, other);
    const Vector apart = (other.series - solution_.series)
                             .cwiseAbs()
                             .colwise()
                             .maxCoeff()
                             .transpose()
                             .cwiseMax((other.end - solution_.end).cwiseAbs());
    if (!(apart.array() <=
          (agreement * other.sizes.cwiseMax(solution_.sizes) + 4 * solution_.error).array() +
              least_integrated)
             .all())
      throw IntegrationError("CVODES disagrees with the bound from the defect");
  }
  return solution_;
}

void SpanSolver::integrate(Direction direction, const Stride& stride, const NodeMatrix& a,
                           const NodesView& forcing, const Vector& start, LocalSolution& solution) {
  const Index n = start.size();
  const bool forward = direction == Direction::forward;
  const double response_time = std::min(stride.width, 100 / stride.rate);
  Vector& sizes = solution.sizes =
      start.cwiseAbs() + response_time * forcing.cwiseAbs().colwise().maxCoeff().transpose();
  Vector driven = Vector::Zero(n);
  a.add_magnitudes(sizes.data(), driven.data(), forward ? Op::plain : Op::transposed);
  sizes += std::min(stride.width, 1 / stride.rate) * driven;
  picard_.raise_to(least_integrated_share, sizes);

  if (!integrator_) integrator_ = std::make_unique<Integrator>(1, n);
  ForcedOde ode(model_, forward, stride, forcing);
  const legendre::Polynomial stops = stride.width / 2 * (1 + legendre::tables().nodes.array());
  const Vector eighths = sizes / 8;
  Nodes& series = solution.series;
  series.resize(legendre::terms, n);
  solution.end = start;
  integrator_->advance(ode,
                       {stride.width,
                        stride.rate,
                        span_tolerance,
                        eighths.data(),
                        {stops.data(), legendre::terms},
                        stride.rings},
                       solution.end.data(), [&](std::size_t stop, const double* y) {
                         // The nodes are symmetric, so the j-th stop going back is the j-th node
                         // from the end.
                         const auto j = static_cast<Index>(stop);
                         series.row(forward ? j : legendre::terms - 1 - j) = Vector::Map(y, n);
                       });
  for (Index i = 0; i < n; ++i) {
    sizes[i] = std::max(sizes[i], peak(series.col(i)));
    series.col(i) = legendre::interpolate(series.col(i));
  }
  solution.error.setZero(n);
}

}  // namespace rachford
