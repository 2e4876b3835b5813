#include "input/support.hpp"

namespace rachford {
namespace {

using namespace std::string_literals;
using testing::ElementsAre;
using testing::HasSubstr;

constexpr const char* by_name = "time = 't'\nvalue = 'wind'\n";

ProblemFile with_table(const std::string& bytes, const std::string& keys = by_name) {
  return parsed(cart + "c = [0, 'w(t)']\n[tables.w]\nfile = 'w.csv'\n"s + keys, {},
                {{"w.csv", bytes}});
}

void expect_the_ramp(const std::string& bytes, const std::string& keys = by_name) {
  const Problem problem = with_table(bytes, keys).problem;
  EXPECT_THAT(problem.breaks, ElementsAre(0.5)) << bytes;
  EXPECT_EQ(problem.c[1](0.25), 2) << bytes;
  EXPECT_EQ(problem.c[1](2), -1.5) << bytes;
}

TEST(TableFile, ReadsAsProgramsAndPeopleSaveIt) {
  for (const std::string& bytes :
       {"t,wind\n0,1\n0.5,3\n2,-1.5\n"s, "# t wind\n0 1\n5e-1 3\n2 -1.5\n"s,
        "Run 7, day 2\n\nnote;WIND;T\n;m/s;s\n\"a;b\";1;0\n;3;0,5\nc;-1,5;2\nEnd\n"s,
        "\"t\",\"wind\",\"gust\"\n0,1,\n0.5,3,n/a\n2,-1.5,4\n"s,
        utf16(u"\uFEFFt\twind\r\n0\t1\r\n0,5\t3\r\n2\t-1,5\r\n", true)}) {
    expect_the_ramp(bytes);
  }
}

TEST(TableFile, ChoosesColumnsByNumber) {
  expect_the_ramp("0,1\n0.5,3\n2,-1.5\n", "");
  expect_the_ramp("a,b,c\n1,9,0\n3,9,0.5\n-1.5,9,2\n", "time = 3\nvalue = 1");
  expect_the_ramp("%%MatrixMarket matrix array real general\n3 2\n0\n.5\n2\n1\n3\n-1.5\n", "");
}

TEST(TableFile, FindsNamesInAnyCaseAndCodePage) {
  const std::string rows = "\n0,1\n0.5,3\n2,-1.5\n";
  expect_the_ramp("t,VITESSE_É" + rows, "time = 't'\nvalue = 'vitesse_é'");
  expect_the_ramp(
      "t,B\xF6"
      "e" +
          rows,
      "time = 't'\nvalue = 'Böe'");
  expect_the_ramp("t,\xE2\xE5\xF2\xE5\xF0" + rows, "time = 't'\nvalue = 'ветер'");
  expect_the_ramp("t,\xD7\xC5\xD4\xC5\xD2" + rows,
                  "time = 1\nvalue = 'ветер'\nencoding = 'KOI8-R'");
}

TEST(TableFile, InterpolatesAsAsked) {
  const std::string squares = "t,wind\n0,0\n1,1\n2,4\n";
  const auto at_three_halves = [&](const std::string& method) {
    return with_table(squares, by_name + "interpolation = "s + method).problem.c[1](1.5);
  };
  EXPECT_EQ(at_three_halves("'linear'"), 2.5);
  EXPECT_EQ(at_three_halves("'Hold'"), 1);
  EXPECT_EQ(at_three_halves("'cubic'"), 2.25);
  EXPECT_NE(with_table(squares).identity, with_table("t,wind\n0,0\n1,2\n2,4\n").identity);
}

TEST(TableFile, NamesTheRowOfADefect) {
  const std::pair<const char*, const char*> cases[] = {
      {"t,wind\n0,1\n1.5,2\n", "at time 2, but its last row, row 3, is at 1.5"},
      {"t,wind\n\n0.1,1\n2,2\n", "its first row, row 3, is at 0.1"},
      {"t,wind\n0,1\n2,2\n1,3\n", "time 1 in row 4, after 2"},
      {"t,wind\n0,1\n0,2\n2,3\n", "repeats the time 0 in row 3"},
      {"t,wind\n0,1\n1,\n2,3\n", "gap in row 3, column 2"},
      {"t,wind\nabout 0,1\n1,2\n2,3\n", "\"about 0\" in row 2"},
      {"t,wind\n0,1\n1,inf\n2,3\n", "infinite entry in row 3"},
      {"t,wind\n0,1\n1,2,5\n2,3\n", "3 cells in row 3, but 2 in row 1"},
      {"t x wind y\n0 1 1 1\n1 2 3\n2 3 3 3\n", "3 cells in row 3"},
      {"t,wnd\n0,1\n2,3\n", R"(no column "wind" in row 1; did you mean "wnd"?)"},
      {"t,wind,wind\n0,1,1\n2,3,3\n", "two columns \"wind\""},
      {"0,1\n2,3\n", "no header"},
      {"t,wind\n0,1\n", "fewer than two rows"}};
  for (const auto& entry : cases) {
    EXPECT_THAT(refusal_of([&] { with_table(entry.first); }), HasSubstr(entry.second));
  }
}

TEST(TableFile, RefusesClashingNames) {
  EXPECT_THAT(refusal_of([] { with_table("0,1\n2,3\n", "[parameters]\nw = 1"); }),
              HasSubstr("parameters.w is also a table"));
  EXPECT_THAT(refusal_of([] { with_table("0,1\n2,3\n", "[tables.sin]\nfile = 'w.csv'"); }),
              HasSubstr("tables.sin clashes"));
}

TEST(TableFile, MakesEachOfManyKnotsABreak) {
  std::string bytes = "t,wind\n";
  for (int i = 0; i <= 20000; ++i) bytes += std::to_string(i) + "e-4," + "0172"[i % 4] + '\n';
  const std::vector<double> breaks = with_table(bytes).problem.breaks;
  ASSERT_EQ(breaks.size(), 19999U);
  for (int i = 1; i < 20000; ++i) ASSERT_EQ(breaks[i - 1], i / 1e4);
}

}  // namespace
}  // namespace rachford
