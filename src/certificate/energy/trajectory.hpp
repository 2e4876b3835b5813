#pragma once

#include "certificate/energy/samples.hpp"

namespace rachford {

/// The state under an answer's control, from one switching time to the next: by a SpanSolver, or by
/// CVODES where it is stiff.
struct Trajectory {
  Matrix starts;    ///< n × (K + 1): the state that each segment sets out from, and the last one.
  Matrix arrivals;  ///< n × (K + 1): where the segment before arrives; column 0 is the start.
  Matrix extents;   ///< n × K: see Flow::extent().
  Series samples;   ///< In the user's units.
};

enum class Start {
  at_anchors,  ///< Each of the witness's segments sets out from its stored state.
  once,        ///< One run from x(t0). States are NaN from where they overflow.
};

/// Throws IntegrationError.
Trajectory integrate_state(const Answer& answer, const SamplePlaces& places, Start start);

}  // namespace rachford
