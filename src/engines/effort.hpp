#pragma once

#include <cstdint>

#include "runtime/stopwatch.hpp"

namespace rachford {

/// What the exact method and its certificates have taken.
struct Effort {
  std::int64_t newton_steps = 0;
  double certify_seconds = 0;

  /// Does some of the certificate's work, and counts its time.
  template <typename Work>
  void certifying(const Work& work) {
    const Stopwatch clock;
    work();
    certify_seconds += clock.seconds();
  }
};

}  // namespace rachford
