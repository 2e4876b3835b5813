#pragma once

#include <bit>
#include <cstdint>
#include <span>
#include <string_view>

#include "runtime/scramble.hpp"

namespace rachford {

/// The share of an array's checksum for `values`, which start at index `first`. Shares add up
/// modulo 2⁶⁴, so the sum doesn't depend on how the array is split.
inline std::uint64_t checksum(std::span<const double> values, std::uint64_t first) {
  std::uint64_t sum = 0;
  std::uint64_t place = first * scramble_stride;
  for (const double value : values) {
    place += scramble_stride;
    sum += scramble(std::bit_cast<std::uint64_t>(value) + place);
  }
  return sum;
}

/// The same on every machine and in every build, unlike std::hash.
constexpr std::uint64_t fingerprint(std::string_view text) {
  std::uint64_t bits = text.size();
  for (const char character : text) bits = scramble(bits + static_cast<unsigned char>(character));
  return bits;
}

}  // namespace rachford
