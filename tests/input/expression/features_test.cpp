#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "input/expression/probes.hpp"
#include "input/expression/support.hpp"
#include "input/expression/switches.hpp"

namespace rachford {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Pointwise;
using Times = std::vector<double>;

constexpr double pi = std::numbers::pi;

Times switches(const std::string& text, double t0 = 0, double tf = 10,
               const TestScope& scope = {}) {
  Search search(t0, tf);
  return find_switches(compiled(text, scope), search);
}

Times probes(const std::string& text) {
  Search search(0, 10);
  const Expression expression = compiled(text);
  return find_probes(expression, find_switches(expression, search), search);
}

TestScope with_table(Interpolation interpolation) {
  TestScope scope;
  scope.w = std::make_shared<Table>(Times{0, 0.1, 2, 7.5, 10}, Times{1, 2, -2, 2, 3}, interpolation,
                                    TableOrigin{"wind.csv", 2, 6});
  return scope;
}

TEST(Switches, AreTheWrittenNumbersExactly) {
  const std::pair<const char*, Times> cases[] = {{"(t >= 5)*(t < 5.01)*99 + 1", {5, 5.01}},
                                                 {"abs(t-5)<1e-6", {4.999999, 5.000001}},
                                                 {"(t-5)^2<1e-10", {4.99999, 5.00001}},
                                                 {"abs(t-5)", {5}},
                                                 {"1000+abs(t-5.3)", {5.3}},
                                                 {"sign(t-0.7)", {0.7}},
                                                 {"min(t,3.3)+max(t,4.4)", {3.3, 4.4}},
                                                 {"round(t/4)+ceil(t/7)", {2, 6, 7}},
                                                 {"t==5", {5}},
                                                 {"t>2 && t<3 || t>9", {2, 3, 9}},
                                                 {"(t*t-5*t)*(t>5)", {5}},
                                                 {"atan2(t-5.1,0)", {5.1}},
                                                 {"t>5 && sqrt(t-5)>1", {6}},
                                                 {"(-1)^floor(t/4)", {4, 8}}};
  for (const auto& [text, times] : cases) EXPECT_EQ(switches(text), times) << text;
}

TEST(Switches, MatchClosedForms) {
  Times pulses;
  for (int k = 0; k < 64; ++k) {
    pulses.push_back((2 * pi * k + std::asin(0.9999)) / 40);
    pulses.push_back((2 * pi * k + pi - std::asin(0.9999)) / 40);
  }
  EXPECT_THAT(switches("sin(40*t)>0.9999"), Pointwise(DoubleNear(1e-14), pulses));
  Times square_wave;
  for (int k = 1; k < 200; ++k) square_wave.push_back(k / 20.0);
  EXPECT_THAT(switches("mod(t,0.1)<0.05"), Pointwise(DoubleNear(4e-15), square_wave));
  EXPECT_THAT(switches("atan2(sin(t),cos(t))"), Pointwise(DoubleNear(4e-15), Times{pi, 3 * pi}));
  EXPECT_THAT(switches("t^2-10*t+25<1e-10"), Pointwise(DoubleNear(1e-9), Times{4.99999, 5.00001}));
}

TEST(Switches, IgnoreWhatIsNotTaken) {
  EXPECT_THAT(switches("t<3 ? abs(t-7) : t<5 ? floor(t) : sign(t-1)"), ElementsAre(3, 4, 5));
  EXPECT_THAT(switches("t<9 ? 0 : mod(t,2)"), ElementsAre(9));
  EXPECT_THAT(switches("max(20,abs(t-5))"), IsEmpty());
}

TEST(Switches, AreNotFoundWhereTwoSidesOnlyTouch) {
  for (const char* text : {"abs(t^2-2*t+1)", "max(sin(t),t)", "min(1,sin(t))", "abs(1-cos(t))",
                           "max(sin(t),sin(t))", "abs(exp(t)-exp(t))", "t<inf", "t>0", "t<10"}) {
    EXPECT_THAT(switches(text), IsEmpty()) << text;
  }
}

TEST(Switches, AreFoundAtZeroAndFarFromIt) {
  EXPECT_THAT(switches("t>0", -1, 2), ElementsAre(0));
  EXPECT_THAT(switches("sign(t^3)+abs(sin(t))", -1, 2), ElementsAre(0));
  EXPECT_THAT(switches("t>1000000000.25", 1e9, 1e9 + 1), ElementsAre(1000000000.25));
}

TEST(Switches, IncludeTheKnotsOfTables) {
  for (const auto kind : {Interpolation::linear, Interpolation::hold, Interpolation::cubic}) {
    EXPECT_THAT(switches("2*w(t)", 0, 10, with_table(kind)), ElementsAre(0.1, 2, 7.5));
    EXPECT_THAT(switches("w(t/2)", 0, 10, with_table(kind)), ElementsAre(0.2, 4));
    EXPECT_THAT(switches("t<3 ? w(t) : 0", 0, 20, with_table(kind)), ElementsAre(0.1, 2, 3));
  }
  EXPECT_THAT(switches("w(t)>0", 0, 10, with_table(Interpolation::linear)),
              Pointwise(DoubleNear(1e-14), Times{1.05, 4.75}));
}

TEST(Switches, RefuseATableThatFallsShort) {
  const TestScope scope = with_table(Interpolation::linear);
  EXPECT_THAT(refusal_of([&] { switches("w(t)", 0, 11, scope); }),
              HasSubstr("its last row, row 6, is at 10"));
  EXPECT_THAT(refusal_of([&] { switches("w(t-1)>-9", 0, 10, scope); }),
              HasSubstr("its first row, row 2, is at 0"));
}

TEST(Switches, RefuseWhatCannotBeSettled) {
  EXPECT_THAT(refusal_of([] { switches("sign(sin(1/t))"); }), HasSubstr("can't be located"));
  EXPECT_THAT(refusal_of([] { switches("(t<1e-20)*1e20"); }), HasSubstr("too short"));
  EXPECT_THAT(refusal_of([] { switches("floor(t)", 0, 1 << 20); }), HasSubstr("more than 200000"));
  Search search(0, 10, 1000);
  EXPECT_THAT(refusal_of([&] { find_switches(compiled("sin(40*t)>0"), search); }),
              HasSubstr("work limit"));
}

TEST(Switches, MergeIntoDeclaredTimes) {
  const double third = 1.0 / 3;
  EXPECT_THAT(merge_times({std::nextafter(third, 1), 0.7, std::nextafter(0.7, 1), 1e-17, 1, 4},
                          {third}, Search(0, 1)),
              ElementsAre(third, 0.7));
}

TEST(Probes, LieInsideNarrowFeatures) {
  struct Feature {
    const char* text;
    double centre;
    double width;
  };
  const Feature features[] = {{"exp(-((t-5)/1e-5)^2)", 5, 2e-5},
                              {"1+3*exp(-1e12*(t-2.345)^2)", 2.345, 2e-6},
                              {"tanh((t-5)*1e6)", 5, 2e-6},
                              {"1/(1e-10+(t-5)^2)", 5, 1e-5},
                              {"cos(t)^100000", 2 * pi, 5e-3},
                              {"((cos(t)^50)^50)^50", pi, 5e-3},
                              {"1/(t-5.1)", 5.1, 1e-12},
                              {"atan(1e7*(t-3.3))", 3.3, 2e-7},
                              {"1/cosh(1e5*(t-7.7))^2", 7.7, 2e-5},
                              {"2^(-1e10*(t-1.1)^2)", 1.1, 2e-5},
                              {"sqrt((t-6.1)^2+1e-14)", 6.1, 2e-7},
                              {"t>1 ? exp(-1e10*(t*t-4*t+4)) : 0", 2, 2e-5}};
  for (const Feature& feature : features) {
    EXPECT_THAT(probes(feature.text), testing::Contains(DoubleNear(feature.centre, feature.width)))
        << feature.text;
  }
}

TEST(Probes, AreAbsentFromOrdinaryExpressions) {
  for (const char* text : {"-(2+cos(2*t))", "exp(0.3*t)", "1/(1+t^2)", "sqrt(1+t)", "sin(t^2)",
                           "t^3", "sin(1e4*t)*exp(-t)", "tanh(5*(t-5))", "exp(-(t-5)^2)",
                           "(t>=5)*(t<5.001)", "t<4 ? exp(-1e10*(t-5)^2) : 1"}) {
    EXPECT_THAT(probes(text), IsEmpty()) << text;
  }
}

}  // namespace
}  // namespace rachford
