#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "input/problem_file/problem_file.hpp"
#include "store/hdf5/group.hpp"

/// What the files of runs, studies and sweeps have in common. Nothing here communicates.
namespace rachford {

inline constexpr std::int64_t format_version = 1;

/// Writes the root attributes that tell what made the file, and /problem. `kind` is "run", "study"
/// or "sweep".
void write_preamble(const hdf5::Group& root, const std::string& kind, const ProblemFile& file,
                    const std::string& command_line);

ProblemSource read_stored_problem(const hdf5::Group& root, const std::string& path);

/// Has `read` read the file. Throws InputError, naming `path`, if that is missing, foreign, of a
/// later format or of another kind, or if `read` throws hdf5::Error.
void read_stored_file(const std::string& path, const std::string& kind,
                      const std::function<void(const hdf5::Group&)>& read);

/// Whether `path` is an HDF5 file, whole or not.
bool is_hdf5(const std::string& path);

/// Decides about whatever is at the output `path`: true to continue it, being unfinished work that
/// `is_own` accepts, and false to replace it. Unless `force` is set, throws InputError rather than
/// give up anything but a finished file of the same kind.
bool continues_earlier_file(const std::string& path, const std::string& kind, bool force,
                            const std::function<bool(const hdf5::Group&)>& is_own);

}  // namespace rachford
