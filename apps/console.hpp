#pragma once

#include <cstdio>
#include <exception>
#include <string>

#include "report/log.hpp"

namespace rachford::cli {

/// Where a command's words go. Only one rank's console speaks.
class Console {
 public:
  /// With `json`, standard output is kept for print(), and whatever a library would write there
  /// goes to standard error.
  Console(bool json, bool quiet);

  void set_speaking(bool speaking) { speaking_ = speaking; }
  [[nodiscard]] bool speaking() const { return speaking_; }
  [[nodiscard]] bool wants_json() const { return speaking_ && json_; }
  [[nodiscard]] Log log() const;

  /// Writes to standard output. Throws if that fails, unless its reader has left.
  void print(const std::string& text) const;

  /// Tells of `error`, and returns the exit code for it.
  [[nodiscard]] int fail(const std::exception& error) const;

 private:
  bool json_;
  bool quiet_;
  bool speaking_ = true;
  std::FILE* output_ = stdout;
};

}  // namespace rachford::cli
