#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace rachford {

/// The finite number that all of `text` spells, if it does.
std::optional<double> as_number(const std::string& text);

/// "1e2,1e3" as ascending, distinct grids. Throws InputError.
std::vector<std::int64_t> parse_grids(const std::string& list);

struct Variation {
  std::string key;
  std::vector<std::string> values;  ///< As --set would take them.
  bool is_range = false;
};

/// KEY=A,B,C or KEY=FROM:TO:COUNT. A comma inside brackets or quotes belongs to its value. Throws
/// InputError.
Variation parse_variation(const std::string& text);

}  // namespace rachford
