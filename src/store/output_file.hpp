#pragma once

#include <mpi.h>

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "store/descriptor.hpp"

namespace rachford {

/// The sole right to write a file, which is only ever replaced whole. The draft and the lock lie
/// beside it, under names by which the next run finds and removes what a killed one left.
class OutputFile {
 public:
  /// Collective. Throws InputError if `path` can't be written, is one of `inputs`, or is being
  /// written by another live run.
  OutputFile(MPI_Comm comm, std::string path, const std::vector<std::string>& inputs = {});
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  [[nodiscard]] MPI_Comm comm() const { return comm_; }
  /// As the user gave it.
  [[nodiscard]] const std::string& path() const { return path_; }

  /// Collective. Fails as replace() would if the disk hasn't this much room.
  void require_space(std::uint64_t bytes) const;

  /// Collective. Has `write_draft`, which must throw on all ranks or none, create the file that it
  /// is given; then syncs that and renames it. On failure the earlier file stays as it was. The
  /// draft's path is absolute, with a short last part that is free of colons.
  void replace(const std::function<void(const std::string&)>& write_draft) const;

 private:
  void claim(const std::vector<std::string>& inputs);
  void commit(const std::string& path) const;

  MPI_Comm comm_;
  std::string path_;
  std::string stem_;    // Of the drafts and the lock.
  std::string target_;  // Absolute, past any symbolic link. This and the lock are rank 0's only.

  std::optional<Descriptor> lock_;
};

/// For an unjoined_launch(): throws the InputError that says that its copies share `path`.
[[noreturn]] void refuse_shared_output(const std::string& path);

}  // namespace rachford
