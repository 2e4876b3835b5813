#include "store/output_file.hpp"

#include <gtest/gtest.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <map>

#include "runtime/collective.hpp"

namespace rachford {
namespace {

/// As an NFS client's cache does, each rank goes on opening the file that a name first led to.
TEST(OutputFile, NoRankWritesIntoAnEarlierCheckpointThroughACachedName) {
  std::string path = testing::TempDir() + "cached_names_" + std::to_string(getpid());
  broadcast(MPI_COMM_WORLD, path);
  std::map<std::string, std::ofstream> cache;
  for (int run = 0; run < 2; ++run) {
    const OutputFile output(MPI_COMM_WORLD, path);
    for (int checkpoint = 0; checkpoint < 2; ++checkpoint) {
      output.replace([&](const std::string& draft) {
        on_root(MPI_COMM_WORLD, [&] { std::ofstream(draft).close(); });
        together(MPI_COMM_WORLD, [&] {
          cache.try_emplace(draft, draft, std::ios::app).first->second << 'x' << std::flush;
        });
      });
      together(MPI_COMM_WORLD,
               [&] { EXPECT_EQ(std::filesystem::file_size(path), size_of(MPI_COMM_WORLD)); });
    }
  }
  on_root(MPI_COMM_WORLD, [&] { std::filesystem::remove(path); });
}

}  // namespace
}  // namespace rachford
