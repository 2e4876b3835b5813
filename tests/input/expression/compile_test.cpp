#include <gmock/gmock.h>

#include <cmath>
#include <numbers>
#include <thread>

#include "input/expression/decimal.hpp"
#include "input/expression/support.hpp"

namespace rachford {
namespace {

using testing::HasSubstr;

struct Case {
  const char* text;
  double value;
};

std::string refusal(const std::string& text) {
  TestScope scope;
  scope.parameters = {{"omega", 2}};
  return refusal_of([&] { compiled(text, scope); });
}

std::string repeated(const std::string& text, int count) {
  std::string all;
  for (int i = 0; i < count; ++i) all += text;
  return all;
}

TEST(Compile, FollowsTheUsualPrecedence) {
  const Case at_three[] = {
      {"-t^2", -9},      {"2^-1", 0.5},         {"2^t^2", 512},       {"2**t", 8},
      {"2^-t*4", 0.5},   {"12/t/2", 2},         {"9-t-2", 4},         {"1+2*t", 7},
      {"--t", 3},        {"1- -t", 4},          {"+t*-2", -6},        {"-t+1", -2},
      {"-2^-t^0", -0.5}, {"t+1>3", 1},          {"t>=3", 1},          {"t>3", 0},
      {"t!=3", 0},       {"1||t>5&&0", 1},      {"t<0?1:t<4?2:3", 2}, {"t>0?t>5?1:2:3", 2},
      {"t<0?1:2+t", 5},  {"max(t<0?1:7,2)", 7}, {"t>0?-1:-2", -1},    {"2×t − 1", 5},
      {"1.5D1+.5", 15.5}};
  for (const auto& [text, value] : at_three) EXPECT_EQ(compiled(text)(3), value) << text;
}

TEST(Compile, KnowsTheUsualFunctions) {
  constexpr double pi = std::numbers::pi;
  constexpr double ln2 = std::numbers::ln2;
  const Case at_half[] = {{"sin(pi*t/3)", 0.5},
                          {"cos(2*pi*t)", -1},
                          {"tan(pi*t/2)", 1},
                          {"asin(t)", pi / 6},
                          {"acos(t)", pi / 3},
                          {"atan(2*t)", pi / 4},
                          {"atan2(t,-t)", 0.75 * pi},
                          {"sinh(ln(t))", -0.75},
                          {"cosh(log(t))", 1.25},
                          {"tanh(log(t))", -0.6},
                          {"asinh(1.5*t)", ln2},
                          {"acosh(2.5*t)", ln2},
                          {"atanh(1.2*t)", ln2},
                          {"erf(t)", 0.5204998778130465},
                          {"exp(2*t)", std::numbers::e},
                          {"log10(200*t)", 2},
                          {"log2(t)", -1},
                          {"sqrt(8*t)", 2},
                          {"abs(-t)", 0.5},
                          {"sign(-t)", -1},
                          {"floor(-t)", -1},
                          {"ceil(t)", 1},
                          {"round(5*t)", 3},
                          {"mod(-t,2)", 1.5},
                          {"mod(t,-2)", -1.5},
                          {"pow(t,3)", 0.125},
                          {"min(3,t,1)", 0.5},
                          {"MAX(t,1,-4)", 1}};
  for (const auto& [text, value] : at_half) EXPECT_NEAR(compiled(text)(0.5), value, 1e-15) << text;
  EXPECT_EQ(compiled("pi")(0), pi);
  EXPECT_EQ(compiled("-Inf")(0), -INFINITY);
}

TEST(Compile, FoldsWhatDoesNotDependOnTime) {
  EXPECT_TRUE(compiled("2*sin(1)+3").is_constant());
  EXPECT_TRUE(compiled("1 < 2 ? 4 : t").is_constant());
  EXPECT_EQ(compiled("t*(2+3)").fingerprint(), compiled("(t) * 5").fingerprint());
  EXPECT_NE(compiled("t/5").fingerprint(), compiled("5/t").fingerprint());
}

TEST(Compile, GivesRightAnglesTheirExactZeros) {
  for (const char* text : {"cos(pi/2)", "sin(pi)", "tan(-3*pi)", "cos(270*pi/180)"}) {
    EXPECT_EQ(compiled(text, TestScope())(0), 0) << text;
  }
  EXPECT_EQ(compiled("sin(1e-30)", TestScope())(0), 1e-30);
}

TEST(Compile, PassesNaNOnUnlessItsBranchIsNotTaken) {
  for (const char* text : {"sqrt(t)>1", "min(1,sqrt(t))", "sign(log(t))", "sqrt(t)?1:2"}) {
    EXPECT_TRUE(std::isnan(compiled(text)(-1))) << text;
  }
  EXPECT_EQ(compiled("t>0 ? sqrt(t) : 7")(-1), 7);
  EXPECT_EQ(compiled("t>0 && sqrt(t)>1")(-1), 0);
}

TEST(Compile, LetsParametersHaveAnyName) {
  TestScope scope;
  scope.parameters = {{"e", 2}, {"T", 3}, {"ω", 5}, {"质量", 7}, {"min", 11}, {"f", 13}};
  EXPECT_EQ(compiled("e*T*ω*质量*min(min,f)", scope)(0), 2310);
}

TEST(Compile, RefusesMisspellingsWithTheirMend) {
  const std::pair<const char*, const char*> cases[] = {{"1,5*t", "with a point"},
                                                       {"(1,5)", "with a point"},
                                                       {"sin(1,5)", "with a point"},
                                                       {"0<t<1", "a < b && b < c"},
                                                       {"t=1", "write =="},
                                                       {"2t", "\"2*t\""},
                                                       {"2(t)", "\"2*(\""},
                                                       {"omega(t)", "omega*(...)"},
                                                       {"omga*t", "did you mean omega?"},
                                                       {"sqr(t)", "mean sqrt?"},
                                                       {"e^t", "exp(x)"},
                                                       {"sin", "sin(t)"},
                                                       {"t>1 and t<2", "&&"},
                                                       {"t%2", "mod(a, b)"},
                                                       {"(t", "( without"},
                                                       {"t)", ") without"},
                                                       {"t?1", "? without"},
                                                       {"t:1", ": without"},
                                                       {"t*", "missing value"},
                                                       {"sin()", "no value before"},
                                                       {" ", "is empty"},
                                                       {"1.2.3", "malformed"},
                                                       {"1e999", "too large"},
                                                       {"atan2(t)", "give it 2"},
                                                       {"t#1", "stray"}};
  for (const auto& [text, mend] : cases) EXPECT_THAT(refusal(text), HasSubstr(mend)) << text;
  TestScope scope;
  EXPECT_THAT(refusal_of([&] { compile("2*t", scope, Time::forbidden); }), HasSubstr("uses t"));
}

TEST(Compile, LimitsLengthAndNesting) {
  EXPECT_EQ(compiled(repeated("t+", 1999) + "t")(1), 2000);
  EXPECT_EQ(compiled(repeated("t<0?1:", 666) + "t")(5), 5);
  EXPECT_EQ(compiled(repeated("-t*", 1333) + "t")(1), -1);
  EXPECT_THAT(refusal(repeated("t+", 2000) + "t"), HasSubstr("more than 4000"));
  EXPECT_THAT(refusal(repeated("(", 101) + "t" + repeated(")", 101)), HasSubstr("nests"));
}

TEST(Compile, RunsOnSeveralThreads) {
  const Expression shared = compiled("t < 500 ? 2*t : 0");
  std::array<double, 2> sums{};
  const auto work = [&](double& sum) {
    for (int i = 0; i < 1000; ++i) sum += shared(i) + compiled("t > 0 ? t : 1")(i);
  };
  std::thread other(work, std::ref(sums[0]));
  work(sums[1]);
  other.join();
  EXPECT_THAT(sums, testing::Each(499 * 500 + 999 * 500 + 1));
}

TEST(Decimal, ReadsWholeNumbersOnly) {
  EXPECT_EQ(parse_decimal("+1.5d-2"), 0.015);
  EXPECT_EQ(parse_decimal("-1e-999"), 0);
  EXPECT_EQ(parse_decimal("-1e999"), -INFINITY);
  for (const char* text : {"", "1x", "+-1", "1d", "1d1d1", "0x10"}) {
    EXPECT_FALSE(parse_decimal(text)) << text;
  }
}

TEST(Decimal, PicksTheShortestInARange) {
  EXPECT_EQ(shortest_decimal(std::nextafter(5.01, 0), 5.01), 5.01);
  EXPECT_EQ(shortest_decimal(-0.31, -0.29), -0.3);
  EXPECT_EQ(shortest_decimal(-1e-20, 1e-18), 0);
}

}  // namespace
}  // namespace rachford
