#include <sys/stat.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "input/support.hpp"

namespace rachford {
namespace {

using testing::HasSubstr;

class OnDisk : public testing::Test {
 protected:
  void SetUp() override {
    std::string pattern = std::filesystem::temp_directory_path() / "rachford-input-XXXXXX";
    ASSERT_NE(mkdtemp(pattern.data()), nullptr);
    folder = pattern;
  }
  void TearDown() override { std::filesystem::remove_all(folder); }

  std::string save(const std::string& name, const std::string& bytes) {
    std::filesystem::create_directories((folder / name).parent_path());
    std::ofstream(folder / name, std::ios::binary) << bytes;
    return folder / name;
  }

  std::string title(const std::string& bytes) {
    return parse_problem(read_problem_source(save("cart.toml", bytes))).problem.name;
  }

  std::filesystem::path folder;
};

TEST_F(OnDisk, KeepsDataFilesWithTheProblem) {
  save("data/A.csv", "1.5,2\n3,4\n");
  const Overrides overrides = {R"(dynamics.A={file='data\A.csv'})"};
  const ProblemSource source = read_problem_source(save("cart.toml", cart), overrides);
  std::filesystem::remove_all(folder / "data");
  const ProblemFile again = parse_problem(parse_problem(source, overrides).resolved);
  EXPECT_EQ(values_at(again.problem.A, 0), (Numbers{{1.5, 2}, {3, 4}}));
}

TEST_F(OnDisk, DecodesTheProblemFile) {
  const std::string body = cart;
  const std::u16string wide = u"name = 'Größe'\r\n" + std::u16string(body.begin(), body.end());
  for (const std::string& bytes :
       {"\xEF\xBB\xBFname\u00A0= 'Größe'\r" + body, utf16(u'\uFEFF' + wide, false),
        utf16(wide, false), utf16(wide, true),
        "name = 'Gr\xF6\xDF"
        "e' # \xE2\xE5\xF2\xE5\xF0\n" +
            body}) {
    EXPECT_EQ(title(bytes), "Größe");
  }
  const std::string cyrillic = "name = '\xE2\xE5\xF2\xE5\xF0'\n" + body;
  EXPECT_EQ(title("# encoding: cp1251\n" + cyrillic), "ветер");
  EXPECT_THAT(refusal_of([&] { title(cyrillic); }),
              HasSubstr("cart.toml:1: the text is not UTF-8"));
  EXPECT_THAT(refusal_of([&] { title("name = 'Größe'\n# \xFF\n" + body); }),
              HasSubstr("stray byte on line 2"));
}

TEST_F(OnDisk, RefusesWhatIsNotAnOrdinaryFileWithoutWaiting) {
  ASSERT_EQ(mkfifo((folder / "pipe").c_str(), 0600), 0);
  std::filesystem::resize_file(save("huge", ""), std::uintmax_t{1} << 30);
  const std::string problem = save("cart.toml", cart);
  const std::pair<std::string, const char*> cases[] = {{folder / "missing", "can't be read"},
                                                       {folder, "is a folder"},
                                                       {folder / "pipe", "is a pipe or a device"},
                                                       {"/dev/zero", "is a pipe or a device"},
                                                       {folder / "huge", "over the limit"}};
  for (const auto& entry : cases) {
    const Overrides as_data = {"dynamics.A={file='" + entry.first + "'}"};
    EXPECT_THAT(refusal_of([&] { read_problem_source(entry.first); }), HasSubstr(entry.second));
    EXPECT_THAT(refusal_of([&] { read_problem_source(problem, as_data); }),
                HasSubstr(entry.second));
  }
}

}  // namespace
}  // namespace rachford
