#include <cmath>
#include <functional>
#include <map>
#include <random>

#include "runtime/collective.hpp"
#include "runtime/numbers.hpp"
#include "support/examples.hpp"
#include "support/simulation.hpp"
#include "support/transforms.hpp"

namespace rachford::test {
namespace {

// Each test writes seeded problems in another way that keeps their answer. The judge is a plain
// simulation of the stored control on the problem as it was first written.

using Random = std::mt19937_64;

double power_between(Random& random, double low, double high) {
  return std::pow(10, uniform(random, low, high));
}

/// A tracker whose reference leaves its ceiling. The control acts on the bounded state directly, so
/// that bound's multiplier is a density, which stays below 100.
Problem tracker(Random& random) {
  Problem problem;
  problem.tf = uniform(random, 3, 8);
  const double pace = uniform(random, 0.7, 2), limit = uniform(random, 1.2, 3);
  problem.A = {{uniform(random, -1, 0), uniform(random, -0.4, 0.4)},
               {uniform(random, -1, 1), uniform(random, -1.5, -0.5)}};
  problem.B = {{1}, {uniform(random, -0.3, 0.3)}};
  problem.c = {0, 0};
  problem.Q = {{uniform(random, 1, 10), uniform(random, 0, 1)}};
  problem.x_ref = {[=](double t) { return std::sin(pace * t); }, 0};
  problem.r = {power_between(random, -2, -0.5)};
  problem.u_price = {0};
  problem.lower = {-limit};
  problem.upper = {limit};
  problem.x_lower = {-infinity, -infinity};
  problem.x_upper = {uniform(random, 0.2, 0.5), infinity};
  problem.x0 = {uniform(random, -0.5, 0), uniform(random, -0.5, 0.5)};
  problem.xf = {std::nullopt, std::nullopt};
  return problem;
}

/// A leaky store that buys against a demand, at a linear cost.
Problem store(Random& random) {
  Problem problem;
  problem.tf = uniform(random, 6, 12);
  const double pace = uniform(random, 0.5, 1.2), phase = uniform(random, 0, 6),
               capacity = uniform(random, 1, 3);
  problem.A = {{uniform(random, -0.05, 0)}};
  problem.B = {{1}};
  problem.c = {-uniform(random, 0.5, 1)};
  problem.x_ref = {0};
  problem.r = {0};
  problem.u_price = {[=](double t) { return 3 + std::sin(pace * t + phase); }};
  problem.lower = {0};
  problem.upper = {uniform(random, 1.5, 4)};
  problem.x_lower = {0};
  problem.x_upper = {capacity};
  problem.x0 = {uniform(random, 0.2, 0.8) * capacity};
  problem.xf = {uniform(random, 0.2, 0.8) * capacity};
  return problem;
}

/// That store with a pump that falls behind the demand by more than it held at the start.
Problem starved_store(Random& random) {
  Problem problem = store(random);
  problem.xf = {std::nullopt};
  problem.upper = {-problem.c[0](0) -
                   uniform(random, 1.05, 1.2) * problem.x0[0].value_or(0) / problem.tf};
  return problem;
}

void add_control(Problem& problem, double weight, double price, double lower, double upper) {
  for (auto& row : problem.B) row.emplace_back(0);
  for (Constraint& row : problem.constraints) row.u.resize(problem.B[0].size());
  problem.r.emplace_back(weight);
  problem.u_price.emplace_back(price);
  problem.lower.emplace_back(lower);
  problem.upper.emplace_back(upper);
}

// Each rewrite returns what it adds to J.
using Rewrite = std::function<double(Problem&, Random&)>;

double soften_ceiling(Problem& problem, Random& random) {
  const double weight = random() % 5 == 0 ? 0 : power_between(random, -15, 0);
  add_control(problem, weight, power_between(random, 3, 12), 0, infinity);
  Constraint row{"ceiling", std::vector<Signal>(problem.A.size()),
                 std::vector<Signal>(problem.r.size())};
  row.x[0] = 1;
  row.u.back() = -1;
  row.upper = std::exchange(problem.x_upper[0], infinity);
  problem.constraints.push_back(row);
  return 0;
}

/// It adds at most 1e-9 × 4² × 12 / 2 to a J of about 10.
double add_token_weight(Problem& problem, Random& random) {
  problem.r[0] = power_between(random, -15, -9);
  return 0;
}

double add_offset(Problem& problem, Random& random) {
  const double offset = (random() % 2 == 0 ? 1 : -1) * power_between(random, 2, 7);
  const auto shift = [&](Signal& signal, double by) {
    signal = signal.is_constant() ? Signal(signal(0) + by)
                                  : Signal([=, own = signal](double t) { return own(t) + by; });
  };
  for (std::size_t i = 0; i < problem.A.size(); ++i)
    shift(problem.c[i], -problem.A[i][0](0) * offset);
  for (auto* list : {&problem.x_ref, &problem.x_lower, &problem.x_upper})
    shift(list->front(), offset);
  for (PartialState* end : {&problem.x0, &problem.xf}) {
    if (std::optional<double>& value = end->front()) *value += offset;
  }
  for (Constraint& row : problem.constraints) {
    if (!row.x.empty()) shift(row.upper, row.x[0](0) * offset);
  }
  return 0;
}

/// x' = v from 0 to 1, under a weight that makes it up to 1e12 times as costly as the rest.
double add_heavy_part(Problem& problem, Random& random) {
  const double weight = 20 * power_between(random, 6, 12);
  add_control(problem, weight, 0, -infinity, infinity);
  for (auto& row : problem.A) row.emplace_back(0);
  problem.A.emplace_back(problem.A[0].size());
  problem.B.emplace_back(problem.r.size()).back() = 1;
  for (Constraint& row : problem.constraints) row.x.resize(problem.A.size());
  if (!problem.Q.empty()) problem.Q[0].emplace_back(0);
  problem.c.emplace_back(0);
  problem.x_ref.emplace_back(0);
  problem.x_lower.emplace_back(-infinity);
  problem.x_upper.emplace_back(infinity);
  problem.x0.emplace_back(0);
  problem.xf.emplace_back(1);
  return weight / problem.tf / 2;
}

double put_box_in_rows(Problem& problem, Random& random) {
  const double factor = power_between(random, -3, 3);
  Constraint row{"box", {}, std::vector<Signal>(problem.r.size())};
  row.u[0] = factor;
  row.lower = factor * std::exchange(problem.lower[0], -infinity)(0);
  row.upper = factor * std::exchange(problem.upper[0], infinity)(0);
  problem.constraints.push_back(row);
  if (random() % 2 == 0) {  // As two rows.
    problem.constraints.back().upper = infinity;
    row.name = "other side";
    row.lower = -infinity;
    problem.constraints.push_back(row);
  }
  return 0;
}

/// The ceiling's own penalty, far above its multiplier.
double penalise_ceiling(Problem& problem, Random& random) {
  problem.x_penalty = {power_between(random, 3, 12)};
  if (random() % 2 == 0) problem.x_penalty_squared = {power_between(random, -3, 6)};
  return 0;
}

/// As a norm of one entry, or of two that are parallel.
double put_box_in_norm(Problem& problem, Random& random) {
  const double factor = power_between(random, -3, 3),
               angle = random() % 2 == 0 ? 0 : uniform(random, 0, 6);
  const double lower = std::exchange(problem.lower[0], -infinity)(0),
               upper = std::exchange(problem.upper[0], infinity)(0);
  Norm norm{.name = "box", .upper = factor * (upper - lower) / 2};
  for (const double share : {std::cos(angle), std::sin(angle)}) {
    if (share == 0) continue;
    norm.u.push_back({share * factor});
    norm.offset.emplace_back(-share * factor * (upper + lower) / 2);
  }
  problem.norms.push_back(norm);
  return 0;
}

/// The store's price on its purchase, which is never negative, as one on its norm.
double price_norm(Problem& problem, Random& /*random*/) {
  problem.norms.push_back({.of = {"u1"}, .price = std::exchange(problem.u_price[0], 0)});
  return 0;
}

/// A bound on an integral and a peak of a constant, which change nothing but J.
double add_idle_terms(Problem& problem, Random& random) {
  const double price = uniform(random, 0.1, 1), level = uniform(random, 0.1, 1);
  problem.constraints.push_back({.u = {1}, .upper = 100 * problem.tf, .from = 1, .integral = true});
  problem.constraints.push_back({.u = {0}, .offset = level, .peak_price = price});
  return price * level;
}

Rewrite in_turn(std::vector<Rewrite> rewrites) {
  return [rewrites = std::move(rewrites)](Problem& problem, Random& random) {
    double added = 0;
    for (const Rewrite& rewrite : rewrites) added += rewrite(problem, random);
    return added;
  };
}

using Family = Problem (*)(Random&);

/// Of a problem as it was first written.
const Simulation& best_of(Family make, int seed) {
  static std::map<std::pair<bool, int>, Simulation> known;
  const auto [found, is_new] = known.try_emplace({make == tracker, seed});
  if (!is_new) return found->second;
  Random random(seed);
  const Problem first = make(random);
  const Result reference = solve_exactly(first);
  EXPECT_EQ(reference.status, Status::optimal) << reference.message;
  found->second = simulate(first, reference.witness);
  EXPECT_NEAR(found->second.objective, reference.objective, 1e-8 * found->second.terms);
  return found->second;
}

void expect_same_optimum(const Simulation& best, const Simulation& own, const Result& result,
                         double added) {
  EXPECT_NEAR(own.objective, best.objective, 1e-6 * best.terms);
  EXPECT_LE(own.excess, 1e-6);
  EXPECT_NEAR(result.objective, best.objective + added, 1e-6 * (best.terms + added));
  EXPECT_LE(result.dual_objective, best.objective + added + 2e-8 * (best.terms + added));
  EXPECT_NEAR(result.certificate.cost_scale / (best.terms + added), 1, 0.5);
}

struct Case {
  Family make;
  Rewrite rewrite;
};

/// The seeds take the cases in turn.
void expect_same_answers(const std::vector<Case>& cases) {
  if (size_of(MPI_COMM_WORLD) > 1) GTEST_SKIP() << "rank 0 does all of this work";
  std::string undecided;
  int decided = 0;
  for (int seed = 0; seed < seed_count(); ++seed) {
    SCOPED_TRACE(seed);
    const auto& [make, rewrite] = cases[seed % cases.size()];
    Random random(seed);
    const Problem first = make(random);
    Problem problem = first;
    const double added = rewrite(problem, random);
    const Result result = solve_exactly(problem);
    if (result.status == Status::inaccurate) {
      undecided += std::to_string(seed) + ": " + result.message + "\n";
      continue;
    }
    ++decided;
    ASSERT_EQ(result.status, make == starved_store ? Status::infeasible : Status::optimal)
        << result.message;
    if (result.status == Status::optimal)
      expect_same_optimum(best_of(make, seed), simulate(first, result.witness), result, added);
    const Certificate again = verify(MPI_COMM_WORLD, problem, result);
    EXPECT_TRUE(again.passed) << again.reason;
  }
  EXPECT_GE(decided, 0.95 * seed_count()) << undecided;
  testing::Test::RecordProperty("undecided", undecided);
}

std::vector<Case> on_all_families(const Rewrite& rewrite) {
  return {{tracker, rewrite}, {store, rewrite}, {starved_store, rewrite}};
}

TEST(Rewritten, BoundAsAPricedSlack) {
  expect_same_answers(
      {{tracker, soften_ceiling}, {store, soften_ceiling}, {tracker, soften_ceiling}});
}

TEST(Rewritten, TokenWeightOnALinearCost) {
  expect_same_answers(
      {{store, add_token_weight}, {store, add_token_weight}, {starved_store, add_token_weight}});
}

TEST(Rewritten, StateWithAnOffset) { expect_same_answers(on_all_families(add_offset)); }

TEST(Rewritten, BesideAFarCostlierPart) { expect_same_answers(on_all_families(add_heavy_part)); }

TEST(Rewritten, RowsInPlaceOfABox) { expect_same_answers(on_all_families(put_box_in_rows)); }

TEST(Rewritten, BoundUnderAnExactPenalty) {
  expect_same_answers({{tracker, penalise_ceiling}, {store, penalise_ceiling}});
}

TEST(Rewritten, NormInPlaceOfABox) { expect_same_answers(on_all_families(put_box_in_norm)); }

TEST(Rewritten, PriceOnANorm) {
  expect_same_answers({{store, price_norm}, {starved_store, price_norm}});
}

TEST(Rewritten, WithAnIdleIntegralAndPeak) { expect_same_answers(on_all_families(add_idle_terms)); }

TEST(Rewritten, InAllWaysAtOnce) {
  const Rewrite rest = in_turn({put_box_in_rows, add_offset, add_heavy_part});
  expect_same_answers({{tracker, in_turn({soften_ceiling, rest})},
                       {store, in_turn({add_token_weight, rest})},
                       {starved_store, in_turn({add_token_weight, rest})}});
}

}  // namespace
}  // namespace rachford::test
