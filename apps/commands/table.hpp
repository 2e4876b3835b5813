#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "commands/invocation.hpp"
#include "input/problem_file/problem_file.hpp"
#include "runtime/watch.hpp"
#include "store/hdf5/group.hpp"
#include "store/output_file.hpp"
#include "study/row.hpp"

namespace rachford {

/// Equal for two files whose solves give the same result.
std::string result_identity(const ProblemFile& file);

/// The finished rows of a study or a sweep, and the file that keeps them, if there is one.
class RowTable {
 public:
  /// Collective. Takes over the rows of an unfinished output with the same `identity`.
  RowTable(const Invocation& invocation, std::string kind, const ProblemFile& file,
           const std::vector<std::string>& inputs, const std::string& identity, std::size_t cases);

  /// The cases still to do, ascending.
  [[nodiscard]] const std::vector<std::int64_t>& pending() const { return pending_; }
  /// In the order of their cases. Only rank 0 has them.
  [[nodiscard]] const std::vector<Row>& rows() const { return rows_; }
  std::vector<Row> take_rows() { return std::move(rows_); }

  /// Collective. Adds rank 0's `rows`.
  void add(std::vector<Row> rows);

  /// Collective. Writes the file, to which `write_summary` adds on rank 0.
  void save(const std::function<void(const hdf5::Group&)>& write_summary) const;

  /// Whether this rank has had a signal to stop, or solver.time_limit has passed.
  [[nodiscard]] bool should_stop() const;

  /// Says where the rows are, and how to go on if some are missing.
  void log_ending() const;

 private:
  [[nodiscard]] std::vector<Row> earlier_rows() const;

  const Invocation& invocation_;
  std::string kind_;
  const ProblemFile& file_;
  std::string identity_;
  std::size_t cases_;
  std::optional<OutputFile> output_;
  std::vector<Row> rows_;
  std::vector<std::int64_t> pending_;
  Watch deadline_;
};

}  // namespace rachford
