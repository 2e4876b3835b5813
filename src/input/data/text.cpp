#include "input/data/text.hpp"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <clocale>
#include <cstdint>
#include <cwctype>
#include <memory>
#include <optional>
#include <utility>

#include "input/expression/refuse.hpp"
#include "input/expression/spelling.hpp"

namespace rachford::input {
namespace {

using namespace std::string_view_literals;

constexpr std::pair<std::string_view, const char*> byte_order_marks[] = {
    {"\xFF\xFE\0\0"sv, "UTF-32LE"},
    {"\0\0\xFE\xFF"sv, "UTF-32BE"},
    {"\xFF\xFE", "UTF-16LE"},
    {"\xFE\xFF", "UTF-16BE"}};

struct BinaryFormat {
  std::string_view signature;
  const char* name;
  const char* mend = "save it as text";
};
constexpr const char* from_matlab = "save the table as text, with writematrix or writetable";
constexpr BinaryFormat binary_formats[] = {
    {"PK\x03\x04", "a workbook, an .npz or a zip archive",
     "save it as CSV, or each array with numpy.save"},
    {"\xD0\xCF\x11\xE0", "an Excel workbook", "save it as CSV"},
    {"MATLAB 5.0", "a MAT-file", from_matlab},
    {"MATLAB 7.3", "a MAT-file", from_matlab},
    {"\x89HDF", "an HDF5 file",
     "give a run file to resume, verify or export, and save data as text"},
    {"\x1F\x8B", "compressed with gzip", "unpack it"},
    {"{\\rtf", "rich text"}};

/// std::nullopt if the bytes are not valid in `encoding`.
std::optional<std::string> convert(std::string_view bytes, const std::string& encoding) {
  iconv_t opened = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(opened) == -1) {
    refuse("has the unknown encoding {}; give a name from `iconv -l`, such as CP1251",
           excerpt(encoding));
  }
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
  std::string text;
  std::array<char, 4096> buffer{};
  char* source = const_cast<char*>(bytes.data());  // iconv doesn't write to it.
  std::size_t left = bytes.size();
  for (bool flushed = false; !flushed;) {
    flushed = left == 0;
    char* target = buffer.data();
    std::size_t room = buffer.size();
    const std::size_t result = iconv(opened, flushed ? nullptr : &source, &left, &target, &room);
    if (result == static_cast<std::size_t>(-1) && errno != E2BIG) return std::nullopt;
    text.append(buffer.data(), target);
  }
  return text;
}

/// Without a mark, UTF-16 shows in the zero bytes of its digits and line ends.
const char* unmarked_utf16(std::string_view bytes) {
  std::array<std::size_t, 2> zeros{};
  const std::size_t sample = std::min<std::size_t>(bytes.size(), 4096);
  for (std::size_t i = 0; i < sample; ++i) zeros[i % 2] += bytes[i] == '\0';
  if (8 * std::max(zeros[0], zeros[1]) <= sample) return nullptr;
  return zeros[1] > zeros[0] ? "UTF-16LE" : "UTF-16BE";
}

/// Legacy text seldom forms UTF-8 sequences by chance. Where most of its letters do, it is UTF-8
/// with stray bytes, and reading it in a code page would garble all the rest.
void refuse_damaged_utf8(std::string_view bytes) {
  std::size_t sequences = 0;
  std::size_t strays = 0;
  std::size_t line = 1;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    line += strays == 0 && bytes[i] == '\n';
    const auto length = static_cast<std::size_t>(std::countl_one<unsigned char>(bytes[i]));
    if (length == 0) continue;
    const std::string_view tail = bytes.substr(i + 1, length - 1);
    const bool whole = length >= 2 && length <= 4 && tail.size() == length - 1 &&
                       std::ranges::all_of(tail, [](char byte) { return (byte & 0xC0) == 0x80; });
    ++(whole ? sequences : strays);
    if (whole) i += tail.size();
  }
  if (strays > 0 && sequences >= strays * 2) {
    refuse("is UTF-8 but for a stray byte on line {}; retype that line", line);
  }
}

DecodedText to_utf8(std::string_view bytes, const std::string& encoding) {
  const auto strictly = [&](const std::string& name) {
    auto text = convert(bytes, name);
    if (!text) refuse("is not valid {} text; save it as UTF-8", name);
    return DecodedText{std::move(*text)};
  };
  for (const auto& [mark, name] : byte_order_marks) {
    if (bytes.starts_with(mark)) return strictly(name);
  }
  if (const char* name = unmarked_utf16(bytes)) return strictly(name);
  if (is_utf8(bytes)) return {std::string(bytes)};
  if (bytes.starts_with("\uFEFF")) refuse("is marked as UTF-8 but is not; save it as UTF-8");
  if (!encoding.empty()) return strictly(encoding);
  refuse_damaged_utf8(bytes);
  // Windows-1252 leaves five bytes undefined, and Latin-1 none.
  auto western = convert(bytes, "CP1252");
  return {western ? std::move(*western) : strictly("ISO-8859-1").text, true};
}

void normalise_line_ends(std::string& text) {
  std::size_t kept = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] != '\r') {
      text[kept++] = text[i];
      continue;
    }
    // Python's csv module on Windows ends lines in \r\r\n.
    if (text.compare(i, 3, "\r\r\n") != 0 && text.compare(i, 2, "\r\n") != 0) text[kept++] = '\n';
  }
  text.resize(kept);
}

}  // namespace

DecodedText decode_text(std::string_view bytes, const std::string& encoding) {
  for (const auto& [signature, format, mend] : binary_formats) {
    if (bytes.starts_with(signature)) refuse("is {}, not plain text; {}", format, mend);
  }
  DecodedText decoded = to_utf8(bytes, encoding);
  std::string& text = decoded.text;
  if (text.find('\0') != std::string::npos) refuse("holds binary data; save it as text");
  std::size_t marks = 0;
  while (text.compare(marks, 3, "\uFEFF") == 0) marks += 3;
  text.erase(0, marks);
  if (text.ends_with('\x1A')) text.pop_back();  // The end-of-file mark of DOS's `copy`.
  normalise_line_ends(text);
  return decoded;
}

std::optional<std::string> decode_to_show(std::string_view bytes,
                                          const std::vector<std::string>& words) {
  for (const char* encoding :
       {"CP1252", "CP1250", "CP1251", "CP1253", "CP1254", "CP1255", "CP1256", "CP1257", "CP874",
        "CP932", "GBK", "CP949", "BIG5", "MACINTOSH", "CP850", "CP866"}) {
    auto text = convert(bytes, encoding);
    const auto shown = [&](const std::string& word) { return text->find(word) != text->npos; };
    if (!text || !std::all_of(words.begin(), words.end(), shown)) continue;
    normalise_line_ends(*text);
    return text;
  }
  return std::nullopt;
}

bool is_utf8(std::string_view bytes) {
  if (std::none_of(bytes.begin(), bytes.end(), [](char byte) { return (byte & 0x80) != 0; })) {
    return true;
  }
  // glibc lets through code points past U+10FFFF, which start at F4 90.
  for (std::size_t i = 0; i + 1 < bytes.size(); ++i) {
    if (bytes.substr(i, 2) >= "\xF4\x90") return false;
  }
  return convert(bytes, "UTF-8").has_value();
}

std::u32string code_points(std::string_view text) {
  std::u32string letters;
  for (const unsigned char byte : text) {
    const int marks = std::countl_one(byte);
    if (marks == 1 && !letters.empty()) {
      letters.back() = letters.back() << 6 | (byte & 0x3F);
    } else {
      letters += static_cast<char32_t>(byte & (0x7F >> marks));
    }
  }
  return letters;
}

std::u32string fold_case(std::string_view text) {
  static const locale_t unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  std::u32string letters = code_points(lower_case(text));
  if (unicode == nullptr) return letters;
  for (char32_t& letter : letters) letter = towlower_l(letter, unicode);
  return letters;
}

std::string_view trim(std::string_view text) {
  const auto is_blank = [](char letter) { return letter == ' ' || letter == '\t'; };
  while (!text.empty() && (is_blank(text.front()) || text.starts_with("\u00A0"))) {
    text.remove_prefix(is_blank(text.front()) ? 1 : 2);
  }
  while (!text.empty() && (is_blank(text.back()) || text.ends_with("\u00A0"))) {
    text.remove_suffix(is_blank(text.back()) ? 1 : 2);
  }
  return text;
}

std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  return line;
}

}  // namespace rachford::input
