#pragma once

#include "certificate/general/violation.hpp"

// The figures that several steps of the exact method go by.

namespace rachford {

/// The interior-point method gets no nearer than this to a cost of unit size.
inline constexpr double least_tolerance = 1e-14;
/// A solution that is this near serves to set the scales, and to start from.
inline constexpr double rough_tolerance = 1e-6;

/// The share of its size by which a row may be violated in an answer: a third of the certificate's
/// row_give, of which the polynomials' tails and the integration take the rest.
inline constexpr double aimed_violation = row_give / 3;
/// The share of a state's size that its next term must be within. That Legendre polynomial peaks
/// at √27.
inline constexpr double aimed_tail = aimed_violation / 5.2;
/// What the manual promises where Newton's method finishes: the control to this share of its size,
/// and the junctions to the second share of the horizon. Nearer times are one.
inline constexpr double aimed_control_error = 1e-8, same_time = 1e-9;

/// What a coarse answer leaves in doubt, as a share of a size or a length. The barrier keeps a
/// control that far from its level, and polynomials ripple that much beside a kink.
inline constexpr double blur = 0.03;
/// A slack above this share of its row's size is ample.
inline constexpr double ample_slack = 0.05;

/// How often a step is repeated that should have helped at once.
inline constexpr int max_tries = 8;

}  // namespace rachford
