#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "commands/invocation.hpp"
#include "input/problem_file/problem_file.hpp"
#include "input/values.hpp"
#include "solver/continuation.hpp"

namespace rachford {

/// The problems that a sweep solves.
class SweepCases {
 public:
  /// Collective. Reads the files, and refuses bad input in a sample of the cases that takes in the
  /// first, the last, and all of a short list.
  SweepCases(const Invocation& invocation, Variation variation);

  [[nodiscard]] const Variation& variation() const { return variation_; }
  [[nodiscard]] const ProblemSource& source() const { return source_; }
  [[nodiscard]] std::int64_t count() const { return std::ssize(variation_.values); }
  /// Equal for two sweeps with the same rows.
  [[nodiscard]] std::string identity() const;

  [[nodiscard]] ProblemFile parse(std::int64_t index) const;

  /// Solves a case on this rank alone, and returns its row as JSON; a failure gives a row too.
  /// Nothing if `should_stop` says so first.
  [[nodiscard]] std::optional<std::string> solve(std::int64_t index,
                                                 const std::function<bool()>& should_stop) const;

 private:
  [[nodiscard]] std::vector<std::string> overrides_of(std::int64_t index) const;
  [[nodiscard]] InputError naming_case(std::int64_t index, const InputError& error) const;
  void read_files(const std::string& path);
  void check_sample(MPI_Comm comm) const;

  Variation variation_;
  std::vector<std::string> overrides_;
  ProblemSource source_;
  mutable Continuation continuation_{Options()};  // From this rank's last optimum.
};

}  // namespace rachford
