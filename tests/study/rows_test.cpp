#include <gtest/gtest.h>

#include <cmath>

#include "input/values.hpp"
#include "rachford/error.hpp"
#include "study/convergence.hpp"
#include "study/sweep.hpp"

namespace rachford {
namespace {

using Texts = std::vector<std::string>;

TEST(Values, SortsGrids) {
  EXPECT_EQ(parse_grids("1e3, 100,1e2,2.5e1"), (std::vector<std::int64_t>{25, 100, 1000}));
  for (const char* bad : {"", "100,", "0", "-5", "1.5", "1e99", "nan", "ten"}) {
    EXPECT_THROW(parse_grids(bad), InputError) << bad;
  }
}

TEST(Values, ExpandsARangeToRoundNumbers) {
  EXPECT_EQ(parse_variation("a=0.1:0.4:4").values, (Texts{"0.1", "0.2", "0.3", "0.4"}));
  EXPECT_EQ(parse_variation("a=0.2:-0.1:4").values, (Texts{"0.2", "0.1", "0", "-0.1"}));
  EXPECT_EQ(parse_variation("solver.seed=1:1e5:1e5").values.at(77776), "77777");
}

TEST(Values, SplitsAListOutsideBracketsAndQuotes) {
  EXPECT_EQ(parse_variation("x=[0, 1], max(1,2),'a,b'").values,
            (Texts{"[0, 1]", "max(1,2)", "'a,b'"}));
  EXPECT_EQ(parse_variation("cost.r=t < 1 ? 2 : 3").values, Texts{"t < 1 ? 2 : 3"});
  for (const char* bad : {"a", "a=", "=1", "a=1,,2", "a=1:2", "a=1:2:1", "a=1:2:1e9", "a=1:b:3"}) {
    EXPECT_THROW(parse_variation(bad), InputError) << bad;
  }
}

TEST(ObservedOrder, UsesOnlyRowsThatTheGridLimits) {
  std::vector<Row> rows;
  for (const double grid : {1e1, 1e2, 1e3, 1e4}) {
    Row& row = rows.emplace_back();
    row.value = grid;
    row.errors[0] = {5 / (grid * grid), 0, Limit::grid};
    row.errors[1] = {1 / grid, 0, Limit::grid};
  }
  rows[3].errors[0] = {1e-3, 0, Limit::rounding};
  rows[0].errors[2] = {1, 0, Limit::grid};
  const auto orders = observed_orders(rows);
  EXPECT_NEAR(orders[0], 2, 1e-12);
  EXPECT_NEAR(orders[1], 1, 1e-12);
  EXPECT_TRUE(std::isnan(orders[2]));
}

TEST(SweepSummary, CountsOnlyOptimalRows) {
  std::vector<Row> rows(3);
  rows[0].status = rows[2].status = "optimal";
  rows[1].status = "inaccurate";
  rows[0].w_samples = {-4, 1};
  rows[1].w_samples = {9, 9};
  rows[2].w_samples = {-4, 2};
  rows[0].iterations = 30;
  rows[1].iterations = 10;
  rows[2].iterations = 20;
  EXPECT_EQ(w_spread(rows), 0.25);
  EXPECT_EQ(fewest_iterations(rows), &rows[2]);
}

}  // namespace
}  // namespace rachford
