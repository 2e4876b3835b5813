#include "input/problem_file/problem_text.hpp"

#include <algorithm>

#include "input/data/file_bytes.hpp"
#include "input/data/limits.hpp"
#include "input/data/text.hpp"
#include "input/expression/refuse.hpp"
#include "input/problem_file/toml.hpp"

namespace rachford::input {
namespace {

std::string declared_encoding(std::string_view text) {
  for (int number = 0; number < 2; ++number) {
    std::string_view line = trim(take_line(text));
    const std::size_t mark = line.find("coding:");
    if (!line.starts_with('#') || mark == std::string_view::npos) continue;
    line = trim(line.substr(line.find(':', mark) + 1));
    return std::string(line.substr(0, line.find(' ')));
  }
  return {};
}

/// Western words have accented letters one or two at a time. A longer run is another script.
void refuse_other_scripts(std::string_view text, const std::string& path) {
  const std::string without_comments = screen_toml(text, path);
  std::size_t line = 1;
  int run = 0;
  for (const char byte : without_comments) {
    line += byte == '\n';
    if ((byte & 0xC0) != 0x80) run = (byte & 0x80) != 0 ? run + 1 : 0;
    if (run < 3) continue;
    refuse(
        "{}:{}: the text is not UTF-8, and its code page is unknown; save it as UTF-8, or start "
        "it with a line such as # encoding: CP1251",
        path, line);
  }
}

}  // namespace

std::string read_problem_text(const std::string& path) {
  DecodedText decoded;
  try {
    const std::string bytes = read_file_bytes(path, limits::problem_file_bytes);
    decoded = decode_text(bytes);
    if (decoded.assumed) decoded = decode_text(bytes, declared_encoding(decoded.text));
  } catch (const InputError& error) {
    refuse("{}: the problem file {}", path, error.what());
  }
  if (decoded.assumed) refuse_other_scripts(decoded.text, path);
  return std::move(decoded.text);
}

}  // namespace rachford::input
