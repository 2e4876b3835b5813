#include "qp/cyclic_reduction.hpp"

#include <gtest/gtest.h>

#include <Eigen/LU>
#include <deque>
#include <random>

namespace rachford::test {
namespace {

/// Random stages under squares alone, and their KKT system.
class RandomChain {
 public:
  static constexpr Index states = 5, controls = 3;

  /// The first row of every third stage has the weight `heavy`².
  RandomChain(Index stages, bool frees_start, double heavy)
      : qp_(states, sizes_for(stages)), forces_(Vector::Zero(qp_.variables())) {
    const Index n = qp_.variables(), equations = stages * states;
    system_.setZero(n + equations + stages, n + equations + stages);
    system_.diagonal().setOnes();
    system_.diagonal().segment(n, equations).setZero();
    side_.setZero(system_.rows());
    qp_.start = side_.segment(n, states) = normal(states, 1);
    system_.block(n, controls, states, states).setIdentity();
    if (frees_start) {
      qp_.free_start = {0};
      qp_.ridge = Vector::Constant(1, 1e-9);
      qp_.start[0] = side_[n] = system_(n, controls) = 0;
      system_(n, n) = 1;
    }
    for (Index k = 0; k < stages; ++k) add_stage(k, k % 3 == 1 ? heavy : 1);
    system_.topRightCorner(n, equations + stages) =
        system_.bottomLeftCorner(equations + stages, n).transpose();
  }

  [[nodiscard]] Vector dense_answer() const {
    return system_.fullPivLu().solve(side_).head(qp_.variables());
  }

  /// Plays all ranks in turn. Returns z, and the size of an iteration's message.
  [[nodiscard]] std::pair<Vector, Index> answer_on(int ranks) const {
    std::deque<StageTree> trees;
    std::deque<CyclicReduction> parts;
    const auto summed = [&](const auto& message_of) {
      Matrix sum = message_of(0);
      for (int rank = 1; rank < ranks; ++rank) sum += message_of(rank);
      return sum;
    };
    const Matrix factors = summed([&](int rank) {
      const StageTree& tree = trees.emplace_back(Vector::Ones(qp_.size()), Vector::Zero(qp_.size()),
                                                 std::vector<Index>(), ranks, rank);
      CyclicReduction& part = parts.emplace_back(qp_, tree);
      for (Index k = tree.first(); k < tree.end(); ++k) part.set_rows(k, rows_[k]);
      return part.factor_own();
    });
    const Matrix message = summed([&](int rank) {
      parts[rank].factor_shared(factors);
      for (Index k = trees[rank].first(); k < trees[rank].end(); ++k)
        parts[rank].aims(k) = aims_[k];
      return parts[rank].reduce(forces_, true);
    });
    const Matrix z = summed([&](int rank) {
      parts[rank].substitute(message, false);
      return Matrix(parts[rank].point().z);
    });
    return {z, message.size()};
  }

 private:
  static std::vector<OcpQp::StageSize> sizes_for(Index stages) {
    std::vector<OcpQp::StageSize> sizes(stages, {controls, 0});
    sizes.back().controls = 0;
    return sizes;
  }
  Matrix normal(Index height, Index width) {
    return Matrix::NullaryExpr(height, width, [&] { return std::normal_distribution()(random_); });
  }

  /// The heavy row gets a multiplier of its own, so that the dense system stays well conditioned.
  void add_stage(Index k, double root) {
    const Index width = qp_.stage(k).controls + states, first = qp_.stage(k).first_variable,
                n = qp_.variables(), multiplier = n + qp_.size() * states + k;
    Matrix& rows = rows_.emplace_back(normal(width + 1, width));
    Vector& aims = aims_.emplace_back(normal(width + 1, 1));
    qp_.of(k, forces_) = normal(width, 1);
    const Matrix light = rows.bottomRows(width);
    system_.block(first, first, width, width) = light.transpose() * light;
    side_.segment(first, width) = light.transpose() * aims.tail(width) - qp_.of(k, forces_);
    system_.row(multiplier).segment(first, width) = rows.row(0);
    system_(multiplier, multiplier) = -1 / (root * root);
    side_[multiplier] = aims[0];
    rows.row(0) *= root;
    aims[0] *= root;
    if (k + 1 == qp_.size()) return;
    const Index next = n + (k + 1) * states;
    qp_.transition(k) = normal(states, width) / std::sqrt(width);
    qp_.drifts.col(k).head(states) = side_.segment(next, states) = normal(states, 1);
    system_.block(next, first, states, width) = -qp_.transition(k);
    system_.block(next, qp_.stage(k + 1).first_variable + qp_.stage(k + 1).controls, states, states)
        .setIdentity();
  }

  std::mt19937 random_{std::mt19937::result_type{controls}};
  OcpQp qp_;
  Vector forces_;
  std::vector<Matrix> rows_;
  std::vector<Vector> aims_;
  Matrix system_;
  Vector side_;
};

TEST(CyclicReduction, AgreesWithADenseSolveUnderAnyWeights) {
  for (const double heavy : {1.0, 1e4, 1e8}) {
    for (const bool frees_start : {false, true}) {
      const RandomChain chain(14, frees_start, heavy);
      EXPECT_LT(peak(chain.answer_on(1).first - chain.dense_answer()), 1e-11) << heavy;
    }
  }
}

TEST(CyclicReduction, RoundsAlikeOnAnyRanks) {
  const RandomChain chain(11, true, 1e6);
  const Vector alone = chain.answer_on(1).first;
  // With 16, some have no stage.
  for (const int ranks : {2, 3, 5, 16}) EXPECT_EQ(chain.answer_on(ranks).first, alone) << ranks;
}

TEST(CyclicReduction, ExchangesNoMoreForMoreStages) {
  const RandomChain few(16, false, 1), many(128, false, 1);
  for (const int ranks : {2, 4})
    EXPECT_EQ(many.answer_on(ranks).second, few.answer_on(ranks).second);
}

}  // namespace
}  // namespace rachford::test
