#pragma once

#include <bit>
#include <cstdint>

namespace rachford {

/// A 64-bit hash of a sequence of numbers, the same on every machine. Not cryptographic.
class Digest {
 public:
  /// The mixing function is SplitMix64's.
  void add_word(std::uint64_t word) {
    state_ = (state_ ^ word) + 0x9E3779B97F4A7C15;
    state_ = (state_ ^ (state_ >> 30)) * 0xBF58476D1CE4E5B9;
    state_ = (state_ ^ (state_ >> 27)) * 0x94D049BB133111EB;
    state_ ^= state_ >> 31;
  }
  void add(double number) { add_word(number == 0 ? 0 : std::bit_cast<std::uint64_t>(number)); }

  [[nodiscard]] std::uint64_t value() const { return state_; }

 private:
  std::uint64_t state_ = 0;
};

}  // namespace rachford
