#pragma once

#include "engines/sampled/step_scales.hpp"

// Where hard terms are held between the samples. Both functions return the largest excess that they
// found over its tolerance, and so at most 1 if the terms hold at every instant.

namespace rachford {

/// For Newton's method on the touches of scalar rows. Each atom that bears a mass climbs to its
/// row's nearest maximum, the others go, and each violated maximum gets one.
/// With `keeps_old`, each also leaves an idle atom where it was, so that the method can't cycle.
double follow_touches(const SampledModel& model, const StepScales& scales, SampledWitness& witness,
                      bool keeps_old = false);

/// The exchange method, which always converges. Each violated maximum gets an atom, and so do some
/// points between it and the nearest one, among which the touch must lie.
double surround_touches(const SampledModel& model, const StepScales& scales,
                        SampledWitness& witness);

}  // namespace rachford
