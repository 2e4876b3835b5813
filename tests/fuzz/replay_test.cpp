#include <gtest/gtest.h>

#include <filesystem>

#include "fuzz/fuzz_input.hpp"
#include "input/data/file_bytes.hpp"

namespace rachford {
namespace {

TEST(FuzzCorpus, IsAcceptedOrRefusedAsNamed) {
  int count = 0;
  for (const auto& entry :
       std::filesystem::directory_iterator(RACHFORD_SOURCE_DIR "/tests/fuzz/corpus")) {
    const std::string name = entry.path().filename();
    EXPECT_EQ(fuzz_input(input::read_file_bytes(entry.path(), 1 << 20)), name.starts_with("good_"))
        << name;
    ++count;
  }
  EXPECT_GT(count, 0);
}

}  // namespace
}  // namespace rachford
