#pragma once

#include <optional>

#include "model/sampled/sampled_witness.hpp"

namespace rachford {

/// The start held throughout, with no control and no multipliers.
SampledWitness resting_witness(const SampledCase& problem);

/// An earlier problem's answer, moved to this one's horizon and start. Its last step fills the
/// rest. Nothing if the two have other variables.
std::optional<SampledWitness> shifted_witness(const SampledCase& problem,
                                              const SampledCase& earlier,
                                              const SampledWitness& answer);

}  // namespace rachford
