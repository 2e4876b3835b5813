#pragma once

#include <optional>
#include <string_view>

namespace rachford {

/// The double nearest to `text`, if all of it is one number: "-1.5e3", "+.5", Fortran's "1.5D3",
/// "inf" or "nan". The locale plays no part. Overflow gives ±∞ and underflow 0.
std::optional<double> parse_decimal(std::string_view text);

/// The double in [lower, upper] with the fewest significant digits.
double shortest_decimal(double lower, double upper);

}  // namespace rachford
