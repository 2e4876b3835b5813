#include "input/expression/spelling.hpp"

#include <algorithm>
#include <numeric>

namespace rachford {
namespace {

constexpr std::size_t longest_excerpt = 60;

/// Insertions, deletions, substitutions and swaps of neighbours.
std::size_t edit_distance(const std::string& from, const std::string& to) {
  std::vector<std::size_t> older(to.size() + 1), old(to.size() + 1), row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= from.size(); ++i) {
    older.swap(old);
    old.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= to.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (from[i - 1] != to[j - 1])});
      if (i > 1 && j > 1 && from[i - 1] == to[j - 2] && from[i - 2] == to[j - 1]) {
        row[j] = std::min(row[j], older[j - 2] + 1);
      }
    }
  }
  return row.back();
}

std::string shortened(std::string_view text) {
  std::size_t end = std::min(text.size(), longest_excerpt);
  while (end > 0 && end < text.size() && (text[end] & 0xC0) == 0x80) --end;
  std::string shown(text.substr(0, end));
  std::ranges::replace_if(
      shown, [](unsigned char letter) { return letter < ' ' || letter == 0x7F; }, ' ');
  return end < text.size() ? shown + "..." : shown;
}

}  // namespace

std::string lower_case(std::string_view text) {
  std::string folded(text);
  for (char& letter : folded) {
    if (letter >= 'A' && letter <= 'Z') letter += 'a' - 'A';
  }
  return folded;
}

std::optional<std::string> nearest_word(std::string_view word,
                                        const std::vector<std::string>& candidates) {
  if (word.size() > longest_excerpt) return std::nullopt;
  const std::string folded = lower_case(word);
  std::optional<std::string> nearest;
  // In half edits, so that an abbreviation can rank between one slip and two.
  std::size_t least = 2 * ((word.size() + 1) / 3 + 1);
  for (const std::string& candidate : candidates) {
    if (candidate.size() > longest_excerpt) continue;
    const std::string other = lower_case(candidate);
    std::size_t distance = 2 * edit_distance(folded, other);
    const bool abbreviates = folded.size() >= 3 && other.starts_with(folded);
    if (abbreviates) distance = std::min<std::size_t>(distance, 3);
    if (distance < least) {
      least = distance;
      nearest = candidate;
    }
  }
  return nearest;
}

std::string excerpt(std::string_view text) { return '"' + shortened(text) + '"'; }

std::string listing(const std::vector<std::string>& words) {
  constexpr std::size_t most = 12;
  std::string list;
  for (std::size_t i = 0; i < std::min(words.size(), most); ++i) {
    if (i > 0) list += ", ";
    list += shortened(words[i]);
  }
  return words.size() > most ? list + ", ..." : list;
}

}  // namespace rachford
