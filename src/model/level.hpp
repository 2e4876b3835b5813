#pragma once

namespace rachford {

/// Where a control rests. It rests at zero only under a fuel cost.
enum class Level { free, lower, zero, upper };

}  // namespace rachford
