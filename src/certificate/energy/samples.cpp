#include "certificate/energy/samples.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "algebra/series.hpp"
#include "runtime/pages.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// Turns samples of w / √r into those of the controls, a batch at a time.
class ControlSampler {
 public:
  ControlSampler(const Flow& flow, double gamma, std::size_t batch)
      : flow_(flow),
        dual_share_((1 - gamma) / gamma),
        first_r_(flow.model().constants().first_r()) {
    const Model& model = flow.model();
    // Of the entries that vary, r and the bounds are the last.
    varying_ = {std::ranges::lower_bound(model.varying(), first_r_), model.varying().end()};
    const auto count = static_cast<Index>(batch);
    r_ = model.constants().r().replicate(1, count);
    lower_ = model.constants().lower().replicate(1, count);
    upper_ = model.constants().upper().replicate(1, count);
    root_r_ = model.constants().r().cwiseSqrt().eval().replicate(1, count);
  }

  /// Sets the samples from `first` on, one for each ξ. Those of w hold w / √r at first.
  void finish(const Piece& piece, std::span<const double> xi, std::size_t first,
              Solution& samples) {
    if (!varying_.empty()) evaluate_varying(piece, xi);
    const Index size = r_.rows() * std::ssize(xi);
    const auto given = [&](const Matrix& data) { return Eigen::ArrayXd::Map(data.data(), size); };
    const auto part = [&](Series& series) { return Eigen::ArrayXd::Map(&series(first, 0), size); };
    auto unclipped = part(samples.w);
    unclipped /= given(root_r_);
    part(samples.lower) = given(lower_);
    part(samples.upper) = given(upper_);
    part(samples.u) = unclipped.max(given(lower_)).min(given(upper_));
    part(samples.phi) = part(samples.u) + dual_share_ * unclipped;
    part(samples.w) *= given(r_);
  }

 private:
  void evaluate_varying(const Piece& piece, std::span<const double> xi) {
    const Cell& cell = *flow_.segments()[piece.segment].cell;
    const Index m = r_.rows(), count = std::ssize(xi);
    in_cell_.resize(count);
    for (Index k = 0; k < count; ++k)
      in_cell_[k] = 1 - 2 * flow_.back_in_cell(piece, xi[k]) / (cell.end - cell.begin);
    values_.resize(std::ssize(varying_), count);
    legendre::evaluate_columns(cell.series.rightCols(values_.rows()), in_cell_, values_.data());
    for (Index j = 0; j < values_.rows(); ++j) {
      const Index entry = varying_[j] - first_r_;
      Matrix& data = entry < m ? r_ : entry < 2 * m ? lower_ : upper_;
      if (entry < 3 * m) data.row(entry % m).head(count) = values_.row(j);
      if (entry < m) root_r_.row(entry).head(count) = values_.row(j).cwiseSqrt();
    }
  }

  const Flow& flow_;
  double dual_share_;
  Index first_r_;
  std::span<const Index> varying_;
  Matrix r_, root_r_, lower_, upper_;  // A column for each sample, as in a Series.
  Matrix values_;
  std::vector<double> in_cell_;
};

}  // namespace

SamplePlaces::SamplePlaces(const Flow& flow, std::span<const double> times) : xi_(times.size()) {
  const double t0 = flow.model().t0();
  first_.reserve(flow.pieces().size() + 1);
  first_.push_back(0);
  for (const Piece& piece : flow.pieces()) {
    const double end = flow.segments()[piece.segment].end;
    const auto back = [&](double time) { return end - (time - t0); };
    const auto from = times.begin() + static_cast<Index>(first_.back());
    auto to = times.end();
    if (&piece != &flow.pieces().back()) {
      to = std::partition_point(from, to, [&](double time) { return back(time) > piece.near; });
      const auto is_second = [&] { return back(*to) == 0 && to != times.begin() && *to == to[-1]; };
      while (to != times.end() && back(*to) == piece.near && !is_second()) ++to;
    }
    const auto own = Eigen::ArrayXd::Map(times.data() + first_.back(), to - from);
    Eigen::ArrayXd::Map(xi_.data() + first_.back(), own.size()) =
        (1 - 2 * (end - (own - t0) - piece.near) / piece.width()).max(-1.0).min(1.0);
    first_.push_back(to - times.begin());
  }
}

Solution sample_adjoint(const Answer& answer, const SamplePlaces& places, double gamma) {
  const Flow& flow = answer.space().flow();
  const Model& model = flow.model();
  const auto n = static_cast<std::size_t>(model.states());
  const auto m = static_cast<std::size_t>(model.controls());
  Solution samples;
  for (Series* series : {&samples.u, &samples.w, &samples.phi, &samples.lower, &samples.upper}) {
    progress("sampling");
    *series = {m, zero_vector(places.count() * m)};
  }
  samples.p = {n, zero_vector(places.count() * n)};

  const std::size_t batch =
      std::min(places.count(),
               std::max<std::size_t>(sample_batch / m / legendre::terms, 1) * legendre::terms);
  ControlSampler controls(flow, gamma, batch);
  Matrix z(legendre::terms, model.controls());
  for (std::size_t j = 0; j < flow.pieces().size(); ++j) {
    if (places.first(j) == places.first(j + 1)) continue;
    const Piece& piece = flow.pieces()[j];
    const Matrix p =
        flow.adjoint_on(piece, answer.adjoint_at_end(piece.segment)) * model.from_user();
    for (Index i = 0; i < z.cols(); ++i) z.col(i) = answer.control().z(j, i);
    for (std::size_t k = places.first(j); k < places.first(j + 1); k += batch) {
      progress("sampling");
      const auto xi = places.xi(k, std::min(k + batch, places.first(j + 1)));
      const std::array<legendre::Evaluation, 2> both{
          {{p.data(), p.cols(), legendre::terms, &samples.p(k, 0)},
           {z.data(), z.cols(), legendre::terms, &samples.w(k, 0)}}};
      legendre::evaluate_all(both, xi);
      controls.finish(piece, xi, k, samples);
    }
  }
  return samples;
}

}  // namespace rachford
