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

/// Per element whose controls are all held, about what the certificate will add to the gap for the
/// adjoint's defect, in J's units. A fast mode that is at rest in the state may yet be at work in
/// the adjoint.
Vector adjoint_defects(const Mesh& mesh, const Scales& scales, const Witness& pair);

}  // namespace rachford
