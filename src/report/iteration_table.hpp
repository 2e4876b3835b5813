#pragma once

#include <cstdint>

#include "engines/splitting/driver.hpp"
#include "report/log.hpp"
#include "runtime/stopwatch.hpp"

namespace rachford {

/// Logs iterations 1, 2, 5, 10, 20, 50, ..., the last one, and one every few seconds.
class IterationTable {
 public:
  explicit IterationTable(Log log) : log_(log) {}

  void add(const IterationRecord& record);
  /// Logs the latest record, unless it is there already.
  void show_latest();

 private:
  Log log_;
  Stopwatch since_start_;
  Stopwatch since_row_;
  IterationRecord latest_;
  std::int64_t shown_ = 0;
};

}  // namespace rachford
