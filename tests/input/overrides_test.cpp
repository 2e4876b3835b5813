#include <fmt/format.h>

#include <bit>
#include <cmath>
#include <random>

#include "input/support.hpp"

namespace rachford {
namespace {

using testing::HasSubstr;

std::string base() {
  std::string text = cart;
  text += "[parameters]\nmass = 1\nweight = '9*mass'\n[[waypoint]]\nt = 1\nx = [0, 0]\n";
  return text;
}

TEST(Overrides, TakeTomlValuesOrBareText) {
  const ProblemFile file =
      parsed(base(), {"mass=1/4", "solver.method=newton", " solver.grid = 1e2", "name=Run #2",
                      "boundary.xf=[1, 'free']", "waypoint[1].t=.5", "dynamics.A[2][1]=-weight"});
  EXPECT_EQ(file.options.method, Method::newton);
  EXPECT_EQ(file.options.grid, 100);
  EXPECT_EQ(file.problem.name, "Run #2");
  EXPECT_EQ(file.problem.xf, (PartialState{1, std::nullopt}));
  EXPECT_EQ(file.problem.waypoints.at(0).t, 0.5);
  EXPECT_EQ(file.problem.A[1][0](0), -2.25);
  EXPECT_EQ(file.origins.at("solver.grid"), "--set solver.grid");
  EXPECT_EQ(parse_problem(file.resolved).identity, file.identity);
}

TEST(Overrides, AreRefusedWithTheirMend) {
  const std::pair<const char*, const char*> cases[] = {
      {"mas=2", "--set mas: \"mas\" is not a parameter of this file; did you mean mass?"},
      {"parameters.z=2", "use one of mass, weight"},
      {"grid=5", "did you mean solver.grid?"},
      {"solver.grd=5", "--set solver.grd: solver.grd is not a key; did you mean solver.grid?"},
      {"solver.gamma=0,5", "with a point"},
      {"solver.gamma=2", "--set solver.gamma: solver.gamma is 2"},
      {"mass", "write KEY=VALUE"},
      {"mass=", "is empty"},
      {"mass=1\nweight=2", "stray"},
      {"boundary.x0=[1,", "not valid TOML"},
      {"waypoint[2].t=1", "from 1 to 1"},
      {"horizon.tf.x=1", "has no key"},
      {"name=\xFF", "not UTF-8"}};
  for (const auto& [assignment, message] : cases) {
    EXPECT_THAT(refusal(base(), {assignment}), HasSubstr(message)) << assignment;
  }
}

TEST(Overrides, KeepEveryDoubleExactlyThroughResolved) {
  std::mt19937_64 random(7);
  std::vector<double> values = {
      0.1, 1e22, 1e17, 123456789012345680.0, 5e-324, 1.7976931348623157e308};
  for (int i = 0; i < 300; ++i) values.push_back(std::bit_cast<double>(random()));
  for (const double value : values) {
    if (std::isnan(value)) continue;
    const ProblemFile file = parsed(base(), {fmt::format("mass={:.17g}", value)});
    EXPECT_EQ(file.parameters.at("mass"), value);
    EXPECT_EQ(parse_problem(file.resolved).parameters.at("mass"), value);
  }
}

TEST(Overrides, ResolvedSpellsOutDefaultsAndEscapesText) {
  const ProblemFile file = parsed(cart, {R"(name='a "b" \ c')"});
  EXPECT_THAT(file.resolved.text, HasSubstr("grid = 10000\n"));
  EXPECT_THAT(file.resolved.text, HasSubstr("method = \"dr\"\n"));
  EXPECT_EQ(parse_problem(file.resolved).problem.name, R"(a "b" \ c)");
  EXPECT_THAT(parsed(cart).resolved.text, HasSubstr("name = \"cart\"\n"));
}

}  // namespace
}  // namespace rachford
