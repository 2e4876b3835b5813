#include "input/expression/decimal.hpp"

#include <array>
#include <charconv>
#include <clocale>
#include <cstdlib>
#include <numeric>
#include <string>

namespace rachford {

std::optional<double> parse_decimal(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, value);
  if (error == std::errc::invalid_argument) return std::nullopt;
  if (stop != end) {
    if (*stop != 'd' && *stop != 'D') return std::nullopt;
    std::string standard(text);
    standard[stop - text.data()] = 'e';
    return standard.find_first_of("dD") == std::string::npos ? parse_decimal(standard)
                                                             : std::nullopt;
  }
  if (error != std::errc::result_out_of_range) return value;
  // from_chars doesn't say on which side the range was left.
  static const locale_t plain = newlocale(LC_ALL_MASK, "C", nullptr);
  return strtod_l(std::string(text).c_str(), nullptr, plain);
}

double shortest_decimal(double lower, double upper) {
  if (lower <= 0 && upper >= 0) return 0;
  const double middle = std::midpoint(lower, upper);
  std::array<char, 32> text{};
  for (int decimals = 0; decimals < 16; ++decimals) {
    const char* end = std::to_chars(text.data(), text.data() + text.size(), middle,
                                    std::chars_format::scientific, decimals)
                          .ptr;
    double rounded = middle;
    std::from_chars(text.data(), end, rounded);
    if (rounded >= lower && rounded <= upper) return rounded;
  }
  return middle;
}

}  // namespace rachford
