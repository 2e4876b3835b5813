#pragma once

#include <vector>

namespace rachford {

/// Where a control rests. It rests at zero only under a fuel cost.
enum class Level { free, lower, zero, upper };

/// A stretch of time that a control spends at one level. It lasts until the next one begins.
struct Phase {
  double begin = 0;  ///< Elapsed.
  Level level = Level::free;
  /// How far from `begin` a jump may truly lie. It is 0 where the control is continuous, and at a
  /// break.
  double doubt = 0;
  bool is_switch = true;  ///< Whether the user is told of its beginning.
};

/// Each control's phases. The first begins at 0.
using Schedule = std::vector<std::vector<Phase>>;

}  // namespace rachford
