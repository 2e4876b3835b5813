#include "input/support.hpp"

namespace rachford {
namespace {

using namespace std::string_literals;
using testing::ElementsAre;
using testing::HasSubstr;

ProblemFile with_file(const std::string& key, const std::string& bytes, Overrides more = {}) {
  more.insert(more.begin(), key + "={file='data'}");
  return parsed(cart, more, {{"data", bytes}});
}

Numbers read_a(const std::string& bytes) {
  return values_at(with_file("dynamics.A", bytes).problem.A, 0);
}

Numbers read_b(const std::string& bytes, const Overrides& more = {}) {
  return values_at(with_file("dynamics.B", bytes, more).problem.B, 0);
}

void expect_refusals(const std::vector<std::pair<std::string, std::string>>& cases) {
  for (const auto& entry : cases) {
    EXPECT_THAT(refusal_of([&] { read_b(entry.first); }), HasSubstr(entry.second)) << entry.first;
  }
}

std::string npy(const std::string& type, const std::string& order, const std::string& shape,
                const std::string& data) {
  const std::string header =
      "{'descr': '" + type + "', 'fortran_order': " + order + ", 'shape': " + shape + ", }\n";
  return "\x93NUMPY\x01\x00"s + static_cast<char>(header.size()) + '\0' + header + data;
}

TEST(DelimitedMatrix, ReadsAsProgramsAndPeopleSaveIt) {
  for (const std::string& bytes :
       {"0,1.5\n-2,1234.5\n"s,
        "\xEF\xBB\xBF"
        "0,1.5\r\n-2,1234.5"s,
        "0,1.5\r-2,1234.5\r\x1A"s,
        utf16(u"\uFEFF0\t1.5\r\n\u22122\t1234.5\r\n", false),
        utf16(u"0,1.5\n-2,1234.5\n", true),
        "   0.0000000e+00   1.5000000e+00\n  -2.0000000e+00   1.2345000e+03\n"s,
        "0.0D0 1.5d0\n-2.0D+00 1.2345D3\n"s,
        "0;1,5\n-2;1.234,5\n"s,
        "0 1,5\n-2 1234,5\n"s,
        "sep=;\n0;1.5\n-2;1'234.5\n"s,
        "\"0\",\"1.5\"\n\"-2\",\"1,234.5\"\n"s,
        "0,\"1,5\"\n-2,\"1234,5\"\n"s,
        "# made 2024\n\n0, 1.5,\n% note\n,,\n-2, 1234.5,\n\n"s,
        "Matrix A of run 3\n\nx1,x2\nm,-\n0,1.5\n-2,1234.5\nEnd\n"s,
        "Gr\xF6\xDF"
        "e;x1;x2\nx1;0;1,5\nx2;-2;1234,5\n"s,
        ",0,1\n0,0.0,1.5\n1,-2.0,1234.5\n"s,
        ",a,b\n0,0.0,1.5\n1,-2.0,1234.5\n"s,
        "\"V1\" \"V2\"\n\"1\" 0 1.5\n\"2\" -2 1234.5\n"s,
        ",,\n,0,1.5\n,-2,1234.5\n"s,
        "a,b,note\n0,1.5,\"two\nlines\"\n-2,1234.5,\n"s}) {
    EXPECT_EQ(read_b(bytes), (Numbers{{0, 1.5}, {-2, 1234.5}})) << bytes;
  }
}

TEST(DelimitedMatrix, TakesARowOrAColumnAsAVector) {
  EXPECT_EQ(read_b("0.5\n2\n"), (Numbers{{0.5}, {2}}));
  EXPECT_EQ(read_b("0.5,2\n"), (Numbers{{0.5}, {2}}));
  EXPECT_EQ(with_file("boundary.x0", "3,4").problem.x0, (PartialState{3, 4}));
  EXPECT_EQ(with_file("boundary.E0", "3\n4", {"boundary.e=0"}).problem.E0, (Numbers{{3, 4}}));
  EXPECT_THAT(with_file("horizon.breaks", "t\n0.5\n1.5\n").problem.breaks, ElementsAre(0.5, 1.5));
}

TEST(DelimitedMatrix, SettlesACommaByShapeOrRefuses) {
  const std::string pairs = "0,5\n1,25\n";
  EXPECT_EQ(read_a(pairs), (Numbers{{0, 5}, {1, 25}}));
  EXPECT_EQ(with_file("boundary.x0", pairs).problem.x0, (PartialState{0.5, 1.25}));
  EXPECT_EQ(read_b("0\n1,25\n"), (Numbers{{0}, {1.25}}));
  EXPECT_EQ(read_b("a,b\n" + pairs), (Numbers{{0, 5}, {1, 25}}));
  EXPECT_EQ(read_b(pairs, {"cost.r=[1, 1]"}), (Numbers{{0, 5}, {1, 25}}));
  EXPECT_EQ(read_b(pairs, {"dynamics.B.decimal=."}), (Numbers{{0, 5}, {1, 25}}));
  EXPECT_EQ(read_b(pairs, {"dynamics.B.decimal=,"}), (Numbers{{0.5}, {1.25}}));
  EXPECT_EQ(read_b("1.234;0\n0;1\n", {"dynamics.B.decimal=,"}), (Numbers{{1234, 0}, {0, 1}}));
  expect_refusals({{pairs, "\"0,5\" in row 1, which may be two numbers or one"},
                   {"1.234;0\n0;1\n", "may group thousands"},
                   {"1,234\t0\n0\t1\n", "may group thousands"},
                   {"1.5;0\n0;2,5\n", "mixes decimal marks"}});
}

TEST(DelimitedMatrix, NamesTheRowOfADefect) {
  expect_refusals({{"1,2,3\n\n4,,6\n", "gap in row 3, column 2"},
                   {"a,b\n1.5,\n2.5,\n", "gap in row 2, column 2"},
                   {"1,2,3\n4,5\n", "2 cells in row 2, but 3 in row 1"},
                   {"1.5,2x\n3,4\n", "\"2x\" in row 1, column 2"},
                   {"#N/A,2.5\n3,4\n", "\"#N/A\" in row 1"},
                   {"1,2\nNaN,4\n", "\"NaN\" in row 2"},
                   {"1,2\n1e999,4\n", "too large"},
                   {"1.5,2\n3,4\nTotal,6\n", "\"Total\" in row 3"},
                   {",v,x\nx,1,0\nv,0,2\n", "in another order"},
                   {"", "holds no numbers"},
                   {"PK\x03\x04", "a workbook"},
                   {"1,2\n3,4\n5,6\n7,8\n\0"s, "binary data"}});
}

TEST(DelimitedMatrix, RefusesSizesPastTheLimits) {
  const auto refusal_for = [](const std::string& bytes) {
    return refusal_of([&] { read_a(bytes); });
  };
  std::string column;
  for (int i = 0; i <= 2000; ++i) column += "0\n";
  EXPECT_THAT(refusal_for(column), HasSubstr("has 2001 rows; the limit is 2000"));
  EXPECT_THAT(refusal_for(std::string(4'000'000, '\n')), HasSubstr("has 4000000 lines"));
  EXPECT_THAT(refusal_for(std::string(1'100'000, ',')), HasSubstr("over 1000000 cells in row 1"));
}

TEST(MatrixMarket, ReadsEachLayoutAndSymmetry) {
  const std::pair<std::string, Numbers> cases[] = {
      {"array real general\n% note\n2 2\n1\n2\n3\n4e0\n", {{1, 3}, {2, 4}}},
      {"array integer symmetric\n2 2\n1\n2\n3\n", {{1, 2}, {2, 3}}},
      {"array real skew-symmetric\n2 2\n5\n", {{0, -5}, {5, 0}}},
      {"COORDINATE Real General\r\n\r\n2 2 3\r\n1 2 1.5\r\n2 1 1\r\n2 1 2\r\n", {{0, 1.5}, {3, 0}}},
      {"coordinate pattern symmetric\n2 2 2\n1 1\n2 1\n", {{1, 1}, {1, 0}}},
      {"coordinate real skew-symmetric\n2 2 1\n2 1 7\n", {{0, -7}, {7, 0}}}};
  for (const auto& [text, matrix] : cases) {
    EXPECT_EQ(read_a("%%MatrixMarket matrix " + text), matrix) << text;
  }
}

TEST(MatrixMarket, RefusesWhatDisagreesWithItsHeader) {
  const std::string banner = "%%MatrixMarket matrix coordinate ";
  expect_refusals({{banner + "complex general\n", "\"complex\""},
                   {banner + "real general\n2 2 2\n1 1 1\n", "short of the size"},
                   {banner + "real general\n2 2 0\n1 1 1\n", "past the size"},
                   {banner + "real general\n2 2 1\n0 1 1\n", "0 on line 3"},
                   {banner + "real general\n2 2 1\n1 1 1 2\n", "extra \"2\""},
                   {banner + "real symmetric\n2 2 2\n2 1 1\n1 2 1\n", "one triangle"},
                   {banner + "real symmetric\n2 3 0\n", "is 2 × 3"},
                   {banner + "real general\n4000000000 4000000000 0\n", "the limit is"}});
  EXPECT_THAT(refusal(cart, {"dynamics.A={file='A.mtx'}"}, {{"A.mtx", "2 2 1\n1 1 1\n"}}),
              HasSubstr("banner"));
}

TEST(Npy, ReadsEachTypeOrderAndByteOrder) {
  EXPECT_EQ(read_a(npy("|i1", "False", "(2, 2)", "\x01\x02\xFF\x04")), (Numbers{{1, 2}, {-1, 4}}));
  EXPECT_EQ(read_a(npy("|u1", "True", "(2, 2)", "\x01\x02\xFF\x04")), (Numbers{{1, 255}, {2, 4}}));
  const std::pair<std::string, std::string> minus_two[] = {
      {"<f8", "\0\0\0\0\0\0\0\xC0"s},
      {">f8", "\xC0\0\0\0\0\0\0\0"s},
      {"<f4", "\0\0\0\xC0"s},
      {">f2", "\xC0\0"s},
      {">i2", "\xFF\xFE"},
      {"<i4", "\xFE\xFF\xFF\xFF"},
      {"<i8", "\xFE\xFF\xFF\xFF\xFF\xFF\xFF\xFF"}};
  for (const auto& [type, bytes] : minus_two) {
    EXPECT_EQ(read_b(npy(type, "False", "(2,)", std::string(bytes.size(), '\0') + bytes)),
              (Numbers{{0}, {-2}}))
        << type;
  }
}

TEST(Npy, RefusesWhatIsNotARealMatrix) {
  expect_refusals({{npy("<c16", "False", "(1,)", ""), "element type"},
                   {npy("|O", "False", "(1,)", ""), "element type"},
                   {npy("<f8", "False", "(2, 2, 2)", ""), "more than two axes"},
                   {npy("<f8", "False", "(2, 2)", "abc"), "3 bytes of data"},
                   {npy("<f8", "False", "(4294967296, 4294967296)", ""), "the limits are"},
                   {npy(">f2", "False", "(2,)", "\0\0\x7E\0"s), "NaN in row 2"},
                   {"\x93NUMPY\x01\x00\xFF\xFF{}"s, "damaged"}});
}

}  // namespace
}  // namespace rachford
