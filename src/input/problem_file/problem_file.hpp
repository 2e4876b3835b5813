#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "input/problem_file/value.hpp"
#include "rachford/error.hpp"
#include "rachford/options.hpp"
#include "rachford/problem.hpp"

namespace rachford {

/// A problem file with the data files that it names: all that parsing needs, with no file system.
struct ProblemSource {
  std::string path;  ///< For messages, and for the default name.
  std::string text;  ///< UTF-8 TOML.
  /// The bytes of each data file, under the name that the text gives it.
  std::map<std::string, std::string> files;
  /// Whether it comes from a run file. Without solver.metric, such a one ran with the fixed metric.
  bool is_stored = false;
};

/// The keys that the command line acts on, not the solver.
struct RunSettings {
  std::optional<std::int64_t> checkpoint_every;
  double checkpoint_seconds = 300;
  std::optional<std::int64_t> iterates_every;
};

namespace input {
struct Interpretation;
}

struct ProblemFile {
  Problem problem;
  Options options;
  RunSettings run;
  std::map<std::string, double> parameters;
  /// The source with the overrides applied, and with the name and every solver, certificate,
  /// checkpoint and output default spelt out. Parsing it gives this problem again.
  ProblemSource resolved;
  /// Equal for two files exactly when, under one solver.metric, they define the same sequence of DR
  /// iterates. It leaves out the name, comments, layout, solver.tolerance, .max_iterations,
  /// .time_limit, .deadline and .polish, and certificate.*, checkpoint.* and output.*.
  std::string identity;
  /// For each key, where it was set: "lander.toml:14" or "--set solver.grid".
  std::map<std::string, std::string> origins;
  /// What add_time_features() needs; null unless an entry varies.
  std::shared_ptr<const input::Interpretation> interpretation;
};

/// Reads and decodes `path`, and the data files that it names once `overrides` are applied.
ProblemSource read_problem_source(const std::string& path,
                                  const std::vector<std::string>& overrides = {});

/// `overrides` are KEY=VALUE, where a bare parameter name stands for parameters.NAME. The problem
/// and the options have passed validate(). An InputError's message begins with its origin.
ProblemFile parse_problem(const ProblemSource& source,
                          const std::vector<std::string>& overrides = {});

/// The same for a document, which need not be that of the source's text. With `t0`, the horizon is
/// first moved there, and what then falls outside it is left out.
ProblemFile parse_document(const ProblemSource& source, input::Value document,
                           std::optional<double> t0 = {});

/// The file's document, with the rows of its table of waypoints written out.
input::Value movable_document(const ProblemFile& file);

/// Sets the breaks and the probes of a file's problem on one horizon after another.
class MovingFeatures {
 public:
  explicit MovingFeatures(const ProblemFile& file)
      : interpretation_(file.interpretation), first_t0_(file.problem.t0) {}

  /// `problem` has other values for the keys in `replaced`. Throws InputError where the data don't
  /// reach.
  void set(Problem& problem, const std::set<std::string>& replaced = {});

 private:
  decltype(ProblemFile::interpretation) interpretation_;
  double first_t0_;
  /// The last search ahead, which has only its ends and what it found, unless it was refused.
  Problem ahead_;
  std::set<std::string> replaced_;
  bool is_refused_ = true;
};

/// Whether `file` may continue what was `stored`, as far as solver.metric goes: they agree, or
/// neither names it.
bool allows_metric_of(const ProblemFile& file, const ProblemFile& stored);

/// The solver's `error` with its key's origin, or else the file's path, put in front.
InputError locate(const ProblemFile& file, const InputError& error);

}  // namespace rachford
