#pragma once

#include "certificate/sampled/certifier.hpp"

// The stretches on which soft terms are summed between the samples.

namespace rachford {

/// Gives each soft term one stretch on each piece. It has the full order where the witness's
/// densities had a mass, and their mean.
void reset_stretches(const SampledModel& model, SampledWitness& witness);

/// Cuts each stretch into parts with a constant density. By Jensen's inequality the program on
/// those is a relaxation, whose multipliers a proof can use as they are.
void make_stretches_plain(SampledWitness& witness);

/// Raises the order of the stretches that hold most of a verdict's gap, or cuts them closely around
/// their kinks. False if all of them together hold less than `aim`.
bool refine_stretches(const SampledVerdict& verdict, const Vector& costs, double aim,
                      SampledWitness& witness);

}  // namespace rachford
