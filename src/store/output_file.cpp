#include "store/output_file.hpp"

#include <fmt/format.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <chrono>
#include <filesystem>
#include <random>
#include <thread>

#include "rachford/error.hpp"
#include "runtime/collective.hpp"
#include "runtime/launcher.hpp"
#include "runtime/stopwatch.hpp"
#include "store/checksum.hpp"

namespace rachford {
namespace {

namespace fs = std::filesystem;

/// Ranks outlive a killed mpirun by a second or two.
constexpr double lock_patience_seconds = 5;

bool is_named(const Descriptor& file, const std::string& path) {
  struct stat held {};
  struct stat named {};
  return fstat(file.get(), &held) == 0 && stat(path.c_str(), &named) == 0 &&
         held.st_ino == named.st_ino && held.st_dev == named.st_dev;
}

std::optional<Descriptor> acquire_lock(const std::string& path) {
  for (const Stopwatch waited; waited.seconds() < lock_patience_seconds;) {
    Descriptor file(path, O_RDWR | O_CREAT | O_NOFOLLOW);
    // Any other error means a file system without locks, where we go on unguarded.
    const bool busy = flock(file.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    // The last holder removes the file, and a lock on a removed file guards nothing.
    if (!busy && is_named(file, path)) return file;
    if (busy && unjoined_launch()) break;
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  }
  return std::nullopt;
}

/// Also removes the files that MPI-IO keeps beside an open file, under names that extend its own.
void remove_drafts(const fs::path& stem) {
  std::error_code ignored;
  for (const fs::path& entry : fs::directory_iterator(stem.parent_path(), ignored)) {
    if (entry.native().starts_with(stem.native()) && entry != stem.native() + ".lock")
      fs::remove(entry, ignored);
  }
}

[[noreturn]] void refuse(const std::string& path, const std::string& why) {
  throw InputError(fmt::format("{}: {}; choose another output with -o", path, why));
}

}  // namespace

void refuse_shared_output(const std::string& path) {
  throw InputError(fmt::format(
      "{}: is also the output of another copy that the launcher started, and that MPI did not join "
      "to this one; to run them as one, {}, or else give each its own output with -o",
      path, unjoined_launch().value_or(Launch()).mend()));
}

OutputFile::OutputFile(MPI_Comm comm, std::string path, const std::vector<std::string>& inputs)
    : comm_(comm), path_(std::move(path)) {
  on_root(comm_, [&] {
    try {
      claim(inputs);
    } catch (const std::system_error& error) {
      const std::string why = "can't be written: " + error.code().message();
      const int code = error.code().value();
      if (code == ENOSPC || code == EDQUOT) throw std::runtime_error(path_ + ": " + why);
      refuse(path_, why);
    }
  });
  broadcast(comm_, stem_);
}

OutputFile::~OutputFile() {
  if (lock_) unlink((stem_ + ".lock").c_str());
}

void OutputFile::claim(const std::vector<std::string>& inputs) {
  const fs::path target = fs::weakly_canonical(fs::absolute(path_));
  if (fs::is_directory(target) || !target.has_filename()) refuse(path_, "is a folder");
  if (!fs::is_directory(target.parent_path())) refuse(path_, "its folder does not exist");
  if (fs::exists(target)) {
    if (!fs::is_regular_file(target)) refuse(path_, "is not a regular file");
    for (const std::string& input : inputs) {
      std::error_code missing;
      if (fs::equivalent(target, input, missing)) refuse(path_, "is an input of this command");
    }
    check_system(access(target.c_str(), W_OK) == 0, "access");
  }
  target_ = target;
  stem_ = target.parent_path() /
          fmt::format(".rachford-{:016x}", fingerprint(target.filename().c_str()));
  const bool after_a_kill = fs::exists(stem_ + ".lock");
  auto lock = acquire_lock(stem_ + ".lock");
  if (!lock && unjoined_launch()) refuse_shared_output(path_);
  if (!lock) refuse(path_, "another run is writing it");
  // A lock file that a killed run left says nothing about the folder's permissions.
  check_system(access(target.parent_path().c_str(), W_OK | X_OK) == 0, "access");
  lock_.emplace(std::move(*lock));
  if (after_a_kill) remove_drafts(stem_);
}

void OutputFile::require_space(std::uint64_t bytes) const {
  on_root(comm_, [&] {
    std::error_code unknown;
    const fs::space_info space = fs::space(fs::path(target_).parent_path(), unknown);
    if (unknown || space.capacity == 0 || space.available >= bytes) return;
    throw std::runtime_error(
        fmt::format("{}: can't be written: it needs {:.3g} MB, but the disk has {:.3g} MB free",
                    path_, 1e-6 * bytes, 1e-6 * space.available));
  });
}

void OutputFile::replace(const std::function<void(const std::string&)>& write_draft) const {
  // NFS clients remember for a minute which file a name led to. With a name that had been used
  // before, another host could open what is now the finished checkpoint.
  std::random_device entropy;
  std::string draft = fmt::format("{}-{:08x}{:08x}.tmp", stem_, entropy(), entropy());
  broadcast(comm_, draft);
  try {
    write_draft(draft);
    on_root(comm_, [&] { commit(draft); });
  } catch (const std::runtime_error& error) {
    if (lock_) remove_drafts(stem_);
    const bool earlier = lock_ && access(target_.c_str(), F_OK) == 0;
    throw std::runtime_error(fmt::format("{}: can't be written ({}){}", path_, error.what(),
                                         earlier ? "; the earlier file is unchanged" : ""));
  }
}

void OutputFile::commit(const std::string& path) const {
  const Descriptor draft(path, O_WRONLY);
  if (struct stat earlier{}; stat(target_.c_str(), &earlier) == 0) {
    fchmod(draft.get(), earlier.st_mode & 0777);
  }
  check_system(fsync(draft.get()) == 0, "syncing");
  check_system(rename(path.c_str(), target_.c_str()) == 0, "renaming");
  try {
    fsync(Descriptor(fs::path(target_).parent_path(), O_RDONLY | O_DIRECTORY).get());
  } catch (const std::system_error&) {
    // The file is in place; a folder that we may not read can't be synced.
  }
}

}  // namespace rachford
