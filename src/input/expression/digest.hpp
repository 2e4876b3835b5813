#pragma once

#include <bit>
#include <cstdint>

#include "runtime/scramble.hpp"

namespace rachford {

/// A 64-bit hash of a sequence of numbers, the same on every machine. Not cryptographic.
class Digest {
 public:
  void add_word(std::uint64_t word) { state_ = scramble((state_ ^ word) + scramble_stride); }
  void add(double number) { add_word(number == 0 ? 0 : std::bit_cast<std::uint64_t>(number)); }

  [[nodiscard]] std::uint64_t value() const { return state_; }

 private:
  std::uint64_t state_ = 0;
};

}  // namespace rachford
