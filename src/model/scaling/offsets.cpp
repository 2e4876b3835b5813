#include "model/scaling/offsets.hpp"

#include <cmath>

#include "model/conditions.hpp"
#include "model/general.hpp"
#include "model/limits.hpp"
#include "model/scaling/origin.hpp"

namespace rachford {
namespace {

/// One sample will do, since a wrong guess costs only digits. Bad values are left for the fit.
double sample_of(const Signal& signal, double from, double to) {
  constexpr double unround = 0.2871;
  return signal(from + unround * (to - from));
}

bool may_act(const Signal& signal) { return !signal.is_constant() || signal(0) != 0; }

/// Each datum compares a combination of the states with a value.
class OffsetEvidence {
 public:
  OffsetEvidence(const Problem& problem, const std::vector<Inequality>& rows)
      : problem_(problem), n_(std::ssize(problem.A)), states_(n_), offsets_(Vector::Zero(n_)) {
    read_conditions();
    read_cost();
    for (const Inequality& row : rows) read_row(row);
    for (Index i = 0; i < n_ && peak(offsets_) > 0; ++i) read_drift(i);
    for (const Datum& datum : data_) weigh(datum);
  }

  [[nodiscard]] Vector offsets() const {
    return Vector::NullaryExpr(n_, [&](Index i) {
      const State& state = states_[i];
      const bool kept = state.near || (state.is_fixed && state.equal > 1 && !state.far);
      return kept && !state.leaves ? offsets_[i] : 0.0;
    });
  }

 private:
  /// What it means if a datum lies far from the offsets.
  enum class IfFar { nothing, doubt, leaves };
  struct Datum {
    Vector weights;
    double value;
    IfFar if_far;
  };
  struct State {
    bool is_fixed = false, near = false, far = false, leaves = false;
    int equal = 0;
  };

  /// The first datum on one state alone gives it its offset.
  void add(Vector weights, double value, IfFar if_far, bool fixes = false) {
    if (!(std::abs(value) < limits::no_bound) || !weights.allFinite()) return;
    Index i = 0;
    weights.cwiseAbs().maxCoeff(&i);
    if (if_far != IfFar::nothing && (weights.array() != 0).count() == 1 && offsets_[i] == 0) {
      offsets_[i] = value / weights[i];
      states_[i].is_fixed = fixes;
    }
    data_.push_back({std::move(weights), value, if_far});
  }

  void read_conditions() {
    const Conditions conditions(problem_);
    for (std::size_t b = 0; b < conditions.blocks.size(); ++b) {
      const Conditions::Block& block = conditions.blocks[b];
      for (const Index i : conditions.own_rows(b))
        add(block.weights.row(i), conditions.e[block.rows[i]], IfFar::leaves, true);
    }
  }

  void read_cost() {
    for (Index i = 0; i < n_; ++i) {
      const Signal reference = entry_of(problem_.x_ref, i, 0);
      if (may_act(weight_of(problem_.Q, i, i))) {
        const double target = sample_of(reference, problem_.t0, problem_.tf);
        // A state that starts on its target stays near it, however far its bounds are.
        states_[i].near = states_[i].is_fixed && target == offsets_[i];
        add(Vector::Unit(n_, i), target, IfFar::leaves);
      }
      if (weight_of(problem_.Qf, i, i) != 0) {
        add(Vector::Unit(n_, i),
            problem_.xf_ref.empty() ? reference(problem_.tf) : entry_of(problem_.xf_ref, i, 0),
            IfFar::leaves);
      }
      if (may_act(entry_of(problem_.x_price, i, 0)) || entry_of(problem_.xf_price, i, 0) != 0)
        ++states_[i].equal;
    }
  }

  void read_row(const Inequality& row) {
    Vector weights(n_);
    for (Index i = 0; i < n_; ++i) {
      weights[i] = sample_of(row.weights[i], row.from, row.to);
      // The bound would have to be fitted again.
      states_[i].leaves = states_[i].leaves || (!row.is_point() && !row.weights[i].is_constant());
    }
    for (const Signal* bound : {&row.lower, &row.upper})
      add(weights, sample_of(*bound, row.from, row.to), IfFar::doubt);
    for (const Inequality& entry : row.norm) read_row(entry);
  }

  void read_drift(Index i) {
    add(Vector::NullaryExpr(
            n_, [&](Index j) { return sample_of(problem_.A[i][j], problem_.t0, problem_.tf); }),
        -sample_of(entry_of(problem_.c, i, 0), problem_.t0, problem_.tf), IfFar::nothing);
  }

  void weigh(const Datum& datum) {
    const double distance = std::abs(datum.value - datum.weights.dot(offsets_));
    const bool close = distance <= small_move * datum.weights.cwiseAbs().dot(offsets_.cwiseAbs());
    for (Index i = 0; i < n_; ++i) {
      if (datum.weights[i] == 0) continue;
      State& state = states_[i];
      state.equal += distance == 0 ? 1 : 0;
      state.near = state.near || (close && distance > 0);
      state.far = state.far || (!close && datum.if_far == IfFar::doubt);
      state.leaves = state.leaves || (!close && datum.if_far == IfFar::leaves);
    }
  }

  const Problem& problem_;
  Index n_;
  std::vector<State> states_;
  Vector offsets_;
  std::vector<Datum> data_;
};

}  // namespace

Vector likely_offsets(const Problem& problem, const std::vector<Inequality>& rows) {
  return OffsetEvidence(problem, rows).offsets();
}

}  // namespace rachford
