#pragma once

#include "certificate/energy/enclosure.hpp"

// Towards a missing bound, w must have the right sign even where it is below its own error. Two
// kinds of structure can show that.

namespace rachford {

enum class Sign : char { zero, positive, negative, unknown };

/// Per piece, and in it per control: the sign that w keeps throughout, because each entry of p that
/// it takes is fed only by terms of its own sign. That holds however far p fades.
std::vector<Sign> signs_by_monotony(const AdjointEnclosure& enclosure);

/// The sign of w on an arc that touches t0 or the last time before p is 0, if the conditions there
/// make w and its first derivatives vanish, and the next derivative dominates.
Sign sign_at_an_end(const AdjointEnclosure& enclosure, std::size_t piece, Index control,
                    const Arc& arc);

}  // namespace rachford
