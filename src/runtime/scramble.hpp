#pragma once

#include <cstdint>

// The two halves of the SplitMix64 generator. Stored checksums and seeded runs depend on every bit.

namespace rachford {

inline constexpr std::uint64_t scramble_stride = 0x9e3779b97f4a7c15;

/// One-to-one, and 0 for 0.
constexpr std::uint64_t scramble(std::uint64_t bits) {
  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
  return bits ^ (bits >> 31);
}

}  // namespace rachford
