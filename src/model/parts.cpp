#include "model/parts.hpp"

#include <map>

#include "algebra/disjoint_sets.hpp"

namespace rachford {
namespace {

/// The connected components of the states, the controls and the conditions, numbered in that order.
class Links {
 public:
  explicit Links(const Problem& problem, const Conditions& conditions)
      : n_(std::ssize(problem.A)),
        m_(std::ssize(problem.B[0])),
        count_(n_ + m_ + conditions.count()),
        sets_(count_) {
    const auto acts = [](const Signal& entry) { return !entry.is_constant() || entry(0) != 0; };
    for (Index i = 0; i < n_; ++i) {
      for (Index j = 0; j < n_ + m_; ++j) {
        if (acts(j < n_ ? problem.A[i][j] : problem.B[i][j - n_])) sets_.join(i, j);
      }
    }
    for (const Conditions::Block& block : conditions.blocks) {
      for (Index i = 0; i < block.weights.rows(); ++i) {
        for (Index j = 0; j < n_; ++j) {
          if (block.weights(i, j) != 0) sets_.join(j, n_ + m_ + block.rows[i]);
        }
      }
    }
  }

  std::vector<Part> parts() {
    std::map<Index, Part> by_root;
    for (Index k = 0; k < count_; ++k) {
      // Idle controls and empty rows have nothing to hide from each other.
      Part& part = by_root[std::min(sets_.root(k), n_)];
      if (k < n_) {
        part.states.push_back(k);
      } else if (k < n_ + m_) {
        part.controls.push_back(k - n_);
      } else {
        part.conditions.push_back(k - n_ - m_);
      }
    }
    std::vector<Part> parts;
    parts.reserve(by_root.size());
    for (auto& entry : by_root) parts.push_back(std::move(entry.second));
    return parts;
  }

 private:
  Index n_, m_, count_;
  DisjointSets sets_;
};

/// An empty list, which stands for the default, stays empty.
template <typename Entry>
std::vector<Entry> pick(const std::vector<Entry>& entries, const std::vector<Index>& places) {
  std::vector<Entry> picked;
  if (entries.empty()) return picked;
  picked.reserve(places.size());
  for (const Index place : places) picked.push_back(entries[entries.size() == 1 ? 0 : place]);
  return picked;
}

}  // namespace

Problem restricted(const Problem& whole, const Part& part) {
  const auto& [unused, states, controls, conditions] = part;
  Problem problem;
  problem.t0 = whole.t0;
  problem.tf = whole.tf;
  problem.breaks = whole.breaks;
  problem.probes = whole.probes;
  for (const Index i : states) {
    problem.A.push_back(pick(whole.A[i], states));
    problem.B.push_back(controls.empty() ? std::vector<Signal>{0} : pick(whole.B[i], controls));
  }
  problem.c = pick(whole.c, states);
  problem.r = pick(whole.r, controls);
  problem.lower = pick(whole.lower, controls);
  problem.upper = pick(whole.upper, controls);
  problem.x0 = pick(whole.x0, states);
  problem.xf = pick(whole.xf, states);
  for (const Waypoint& waypoint : whole.waypoints) {
    problem.waypoints.push_back({waypoint.t, pick(waypoint.x, states)});
  }
  Index first_row = 0;
  for (const PartialState* end : {&whole.x0, &whole.xf}) {
    for (const auto& entry : *end) first_row += entry ? 1 : 0;
  }
  for (const Index condition : conditions) {
    const Index row = condition - first_row;
    if (row < 0 || row >= std::ssize(whole.e)) continue;
    problem.e.push_back(whole.e[row]);
    if (states.empty()) continue;
    if (!whole.E0.empty()) problem.E0.push_back(pick(whole.E0[row], states));
    if (!whole.Ef.empty()) problem.Ef.push_back(pick(whole.Ef[row], states));
  }
  if (states.empty()) {
    problem.A = {{0}};
    problem.B.emplace_back(std::max<std::size_t>(controls.size(), 1));
  }
  return problem;
}

std::vector<Part> split(const Problem& problem, const std::shared_ptr<const Model>& whole,
                        const std::function<Model(const Problem&, const Part&)>& make) {
  std::vector<Part> parts = Links(problem, Conditions(problem)).parts();
  if (parts.size() == 1) {
    parts[0].model = whole;
    return parts;
  }
  for (Part& part : parts) {
    const Problem own = restricted(problem, part);
    part.model = std::make_shared<Model>(make ? make(own, part) : Model(own));
  }
  return parts;
}

}  // namespace rachford
