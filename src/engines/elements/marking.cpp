#include "engines/elements/marking.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/bernstein.hpp"

namespace rachford {
namespace {

/// Values this share of a step's height from one of its two levels count as on it.
constexpr double flat = 0.05;

/// Where a step lies that has these Bernstein coefficients, between the values before and after.
std::optional<double> step_in(const Vector& coefficients, double before, double after) {
  const Eigen::ArrayXd shares = (coefficients.array() - after) / (before - after);
  const double place = std::clamp(shares.mean(), 0.0, 1.0);
  double miss = 0;  // A ramp misses by 2, and a step with the ripple of a state's bound by under 1.
  for (Index j = 0; j < shares.size(); ++j)
    miss +=
        std::abs(shares[j] - std::clamp(place * control_terms - static_cast<double>(j), 0.0, 1.0));
  return miss < 1.2 ? std::optional(place) : std::nullopt;
}

/// What a control jumps to, if it leaves `rest` with an element's outermost coefficient `edge`: the
/// next element's value if that carries on, and else the next level.
double beyond(const Element& element, Index i, double rest, double edge, double neighbour) {
  if ((neighbour - rest) / (edge - rest) > 1 - flat) return neighbour;
  if (element.fuel.size() > 0 && element.fuel(0, i) > 0 && rest * edge > 0 && edge / rest < 1)
    return 0;
  return edge > rest ? element.upper(0, i) : element.lower(0, i);
}

}  // namespace

void Marking::mark(const Vector& errors, double allowed, double share) {
  const double worst = errors.maxCoeff();
  for (Index k = 0; k < errors.size(); ++k) {
    if (!(errors[k] > std::max(allowed, share * worst))) continue;
    parts_[k] = std::max(parts_[k], errors[k] > std::max(worst / 8, 300 * allowed) ? 4 : 2);
  }
}

void Marking::mark_coarse_neighbours() {
  const std::vector<int> marked = parts_;
  for (std::size_t k = 0; k + 1 < elements_.size(); ++k) {
    for (const auto& [fine, coarse] : {std::pair{k, k + 1}, {k + 1, k}}) {
      const double ratio = elements_[coarse].width() / elements_[fine].width();
      if (ratio > (marked[fine] > 1 ? 0.9 : 5)) parts_[coarse] = std::max(parts_[coarse], 2);
    }
  }
}

void Marking::halve(bool all) {
  for (int& count : parts_) count = all ? 2 : std::min(count, 2);
}

void Marking::aim_at_jumps(const QuadraticModel& model, const Program& inner) {
  const Index count = std::ssize(elements_), last = control_terms - 1;
  for (Index i = 0; i < model.controls(); ++i) {
    if (!model.may_jump(i)) continue;
    const auto on = [&](Index k) -> Vector {
      const Vector z =
          inner.transcription().variables(std::clamp<Index>(k, 0, count - 1), inner.z());
      return bernstein::from_legendre(control_terms) * z.segment(i * control_terms, control_terms);
    };
    for (Index k = 0; k < count; ++k) {
      if (parts_[k] == 1) continue;
      const Vector own = on(k);
      const double least = 1e-3 * model.jump_sizes()[i];
      const double previous = on(k - 1)[k > 0 ? last : 0],
                   next = on(k + 1)[k + 1 < count ? 0 : last];
      double before = own[0], after = own[last];
      if (own.maxCoeff() - own.minCoeff() < least) {  // A jump may have stuck to a knot.
        if (std::abs(previous - before) > least) jumps_[k].push_back(0);
        if (std::abs(next - after) > least) jumps_[k].push_back(1);
        continue;
      }
      const double height = std::abs(before - after);
      if (std::abs(own[1] - before) > flat * height) {
        before = beyond(elements_[k], i, after, before, previous);
      } else if (std::abs(own[last - 1] - after) > flat * height) {
        after = beyond(elements_[k], i, before, after, next);
      }
      if (const auto jump = step_in(own, before, after)) jumps_[k].push_back(*jump);
    }
  }
}

std::vector<std::pair<Index, double>> Marking::cuts() const {
  // The cost alone places a jump to half a coefficient's share, and a condition far more closely.
  constexpr double wide = 1.0 / 16, narrow = 1.0 / 2048;
  std::vector<std::pair<Index, double>> all;
  for (Index k = 0; k < std::ssize(elements_); ++k) {
    std::vector<double> cuts;
    bool halved = false;
    for (const double jump : jumps_[k]) {
      cuts.insert(cuts.end(), {jump - wide, jump + wide});
      if (jump > 0 && jump < 1) cuts.insert(cuts.end(), {jump - narrow, jump + narrow});
      halved = halved || std::abs(jump - 0.5) < 0.4;
    }
    const int parts = jumps_[k].empty() ? parts_[k] : halved ? 1 : 2;
    for (int j = 1; j < parts; ++j) cuts.push_back(static_cast<double>(j) / parts);
    std::ranges::sort(cuts);
    double last = 0;
    for (const double cut : cuts) {
      if (std::min(cut - last, 1 - cut) > narrow / 2) all.emplace_back(k, last = cut);
    }
  }
  return all;
}

}  // namespace rachford
