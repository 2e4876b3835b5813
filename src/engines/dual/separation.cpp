#include "engines/dual/separation.hpp"

#include <cmath>

namespace rachford {

bool seems_to_separate(const AdjointSpace& space, const ClippedControl& control, double pairing,
                       double least) {
  // Against the controls in play: a bound that is far, and how large a control must stay ruled out.
  constexpr double far = 1e6;
  constexpr double ruled_out = 100;
  const double size = control.dual().stableNorm();
  if (!(size > 0)) return false;
  const double in_play = control.norm() + std::abs(pairing) / size;
  const double reach = far * in_play / std::sqrt(space.model().duration());
  double leak = 0;
  for (std::size_t j = 0; j < space.flow().pieces().size(); ++j) {
    const Piece& piece = space.flow().pieces()[j];
    for (Index i = 0; i < space.model().controls(); ++i) {
      const Support part = support(control.z(j, i) / size, piece.data->boxes[i], reach);
      pairing -= size * piece.width() * part.value;
      leak += piece.width() * part.leak;
    }
  }
  return pairing > least + ruled_out * size * std::sqrt(leak) * in_play;
}

}  // namespace rachford
