#pragma once

#include <limits>

namespace rachford {

/// For the few sums whose large terms cancel to leave what matters.
#ifdef __SIZEOF_FLOAT128__
__extension__ using Precise = __float128;
inline constexpr double precise_epsilon = 0x1p-112;
#else
using Precise = long double;
inline constexpr double precise_epsilon = std::numeric_limits<long double>::epsilon();
#endif

template <typename A, typename B>
Precise precise_dot(const A& a, const B& b) {
  Precise sum = 0;
  for (int i = 0; i < a.size(); ++i) {
    if (a[i] != 0 && b[i] != 0) sum += static_cast<Precise>(a[i]) * b[i];
  }
  return sum;
}

}  // namespace rachford
