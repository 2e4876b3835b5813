#pragma once

#include "engines/elements/aims.hpp"
#include "engines/elements/mesh.hpp"

namespace rachford {

/// Per element, what its polynomials leave out.
struct Resolution {
  Vector tails;          ///< The next terms of the states and the bounds, over their sizes.
  Vector control_tails;  ///< Likewise, of the controls that have a weight.
  Vector lost;           ///< The cost that the controls' next terms might have saved.
};

Resolution resolution_of(const Expansion& expansion, const Mesh& mesh, const Scales& scales);

}  // namespace rachford
