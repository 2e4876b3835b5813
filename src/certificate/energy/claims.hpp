#pragma once

#include <string>

#include "certificate/energy/figures.hpp"

// Each function fills in the figures of one kind of claim, and returns why it fails, or "".

namespace rachford {

std::string judge_optimum(const Answer& answer, const Trajectory& path, const Figures& figures,
                          Result& result);
std::string judge_bounds(const Answer& answer, const Figures& figures, Result& result);
std::string judge_unreachable(const Answer& answer, Result& result);

// These return a fault, or "".

/// Sets the cost_scale and the control_error of a least energy, whose other figures are complete.
std::string scale_energy_gap(Result& result);

/// Reads the certificate's integration_error.
std::string conditioning_fault(const AdjointSpace& space, const Figures& figures,
                               const Certificate& c);
/// Why no control near u may meet the conditions within its bounds.
std::string feasibility_fault(const Answer& answer, const Trajectory& path, const Figures& figures,
                              double tolerance);

}  // namespace rachford
