#pragma once

#include <fmt/format.h>

#include <cstdio>
#include <string>
#include <utility>

namespace rachford {

/// Lines for a person to read. A log that can't be written is no reason to lose a run, so failures
/// are ignored.
class Log {
 public:
  /// With no stream, nothing is printed.
  explicit Log(std::FILE* stream = nullptr) : stream_(stream) {}

  template <typename... Arguments>
  void line(fmt::format_string<Arguments...> format, Arguments&&... arguments) const {
    if (stream_ == nullptr) return;
    const std::string text = fmt::format(format, std::forward<Arguments>(arguments)...) + '\n';
    std::fwrite(text.data(), 1, text.size(), stream_);
    std::fflush(stream_);
  }

 private:
  std::FILE* stream_;
};

}  // namespace rachford
