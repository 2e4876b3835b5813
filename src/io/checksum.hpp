#pragma once

#include <bit>
#include <cstdint>
#include <span>
#include <string_view>

namespace rachford {

/// A one-to-one scrambling of 64 bits, with SplitMix64's constants.
constexpr std::uint64_t scramble(std::uint64_t bits) {
  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
  return bits ^ (bits >> 31);
}

/// The share of an array's checksum for `values`, which start at index `first`. Shares add up
/// modulo 2⁶⁴, so the sum doesn't depend on how the array is split.
inline std::uint64_t checksum(std::span<const double> values, std::uint64_t first) {
  constexpr std::uint64_t stride = 0x9e3779b97f4a7c15;
  std::uint64_t sum = 0;
  std::uint64_t place = first * stride;
  for (const double value : values) {
    place += stride;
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
