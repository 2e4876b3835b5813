#include "store/stored_file.hpp"

#include <fmt/format.h>
#include <sundials/sundials_config.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>

#include "model/rows.hpp"
#include "model/validate.hpp"
#include "runtime/launcher.hpp"
#include "runtime/petsc_session.hpp"
#include "runtime/ranks.hpp"
#include "store/checksum.hpp"
#include "store/layout.hpp"
#include "store/output_file.hpp"

namespace rachford {
namespace {

void write_problem(const hdf5::Group& group, const ProblemFile& file) {
  group.write("text", std::vector{file.resolved.text});
  lay_out_labels(group, file.problem);
  const hdf5::Group files = group.create("files");
  int number = 0;
  for (const auto& [name, bytes] : file.resolved.files) {
    const hdf5::Group entry = files.create(std::to_string(++number));
    entry.set("name", name);
    entry.write_bytes("bytes", bytes);
  }
}

std::string launch_tag(const Launch& launch) {
  return fmt::format("{:016x}", fingerprint(launch.identity));
}

bool is_from_another_copy(const hdf5::Group& root) {
  const auto& launch = unjoined_launch();
  return launch && root.has_attribute("launch") && root.text("launch") == launch_tag(*launch) &&
         root.integer("launch_copy") != launch->rank;
}

void check_readable(const std::string& path) {
  if (access(path.c_str(), R_OK) != 0) {
    throw InputError(
        fmt::format("{}: can't be read: {}", path, std::generic_category().message(errno)));
  }
  if (!is_hdf5(path)) {
    throw InputError(path + ": is not a Rachford file: it does not begin as HDF5 files do");
  }
}

void check_format(const hdf5::Group& root, const std::string& path, const std::string& kind) {
  if (!root.has_attribute("format_version") || !root.has_attribute("rachford_version")) {
    throw InputError(path + ": is an HDF5 file, but not a Rachford file");
  }
  if (const auto found = root.integer("format_version"); found != format_version) {
    throw InputError(
        fmt::format("{}: has format {}, which needs a later Rachford; {} reads format {}", path,
                    found, RACHFORD_VERSION, format_version));
  }
  if (const std::string found = root.text("kind"); found != kind) {
    throw InputError(
        fmt::format("{}: holds a {}, not a {}; rachford-plot and the Python package read either",
                    path, found, kind));
  }
}

}  // namespace

void write_preamble(const hdf5::Group& root, const std::string& kind, const ProblemFile& file,
                    const std::string& command_line) {
  root.set("format_version", format_version);
  root.set("kind", kind);
  root.set("name", file.problem.name);
  root.set("command_line", command_line);
  root.set("rachford_version", RACHFORD_VERSION);
  root.set("petsc_version", petsc_version());
  root.set("sundials_version", SUNDIALS_VERSION);
  root.set("hdf5_version", hdf5::version());
  root.set("mpi_version", mpi_version());
  if (const auto& launch = unjoined_launch()) {
    root.set("launch", launch_tag(*launch));
    root.set("launch_copy", std::int64_t{launch->rank});
  }
  write_problem(root.create("problem"), file);
}

ProblemSource read_stored_problem(const hdf5::Group& root, const std::string& path) {
  const hdf5::Group group = root.open("problem");
  std::vector<std::string> text;
  group.read("text", text);
  if (text.size() != 1) throw hdf5::Error("/problem/text is not one text");
  ProblemSource source{path + ":/problem/text", text[0], {}, true};
  const hdf5::Group files = group.open("files");
  for (const std::string& number : files.members()) {
    const hdf5::Group entry = files.open(number);
    source.files[entry.text("name")] = entry.read_bytes("bytes");
  }
  return source;
}

bool is_hdf5(const std::string& path) {
  hdf5::start();
  std::error_code unreadable;
  return std::filesystem::is_regular_file(path, unreadable) && H5Fis_hdf5(path.c_str()) > 0;
}

void read_stored_file(const std::string& path, const std::string& kind,
                      const std::function<void(const hdf5::Group&)>& read) {
  check_readable(path);
  try {
    const auto root = hdf5::Group::open_file(path);
    check_format(root, path, kind);
    read(root);
  } catch (const hdf5::Error& error) {
    throw InputError(fmt::format("{}: is truncated or corrupted ({})", path, error.what()));
  }
}

bool continues_earlier_file(const std::string& path, const std::string& kind, bool force,
                            const std::function<bool(const hdf5::Group&)>& is_own) {
  if (!std::filesystem::exists(path) || std::filesystem::is_empty(path)) return false;
  bool unfinished = false, shared = false;
  try {
    read_stored_file(path, kind, [&](const hdf5::Group& root) {
      unfinished = root.text("status") == to_string(Status::interrupted);
      shared = is_from_another_copy(root);
      if (!shared && unfinished && !is_own(root)) {
        throw InputError(
            fmt::format("{}: holds an unfinished {} with other data or settings", path, kind));
      }
    });
  } catch (const InputError& error) {
    if (force) return false;
    throw InputError(
        fmt::format("{}; choose another output with -o, or replace it with --force", error.what()));
  }
  if (shared) refuse_shared_output(path);
  return unfinished;
}

}  // namespace rachford
