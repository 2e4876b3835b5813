#pragma once

#include "runtime/numbers.hpp"

// What an integration over one segment may get wrong. Every error bound of the certificate is
// propagated from these; tests/ode/error_model_test.cpp holds them against closed forms.

namespace rachford {

/// CVODES's tolerances for the solver's basis, close to the least that rounding allows, and for the
/// certificate's, so that it takes other steps and makes other errors.
inline constexpr double solver_tolerance = 2e-15;
inline constexpr double checker_tolerance = 7e-15;

/// An entry of a transition matrix errs by at most this share of its Transition::sizes. A segment
/// takes a few hundred steps, whose errors of up to checker_tolerance mostly cancel.
inline constexpr double transition_error = 2e-13;

/// Where BDF takes over, it needs a thousand steps or so, whose errors have one sign. They add this
/// share of the entry's value.
inline constexpr double bdf_error = 1000 * checker_tolerance;

/// In a stiff segment, rounding in A Φ acts as a relative change of A, and BDF's tolerance is
/// raised to match. That adds this share of the entry's value, times rate × length.
inline constexpr double stiffness_error = epsilon / 4;

/// An exponential of a stiff plant is squared from one over a fraction of the fastest time
/// constant, which a few roundings have moved. That adds this share of the entry's value, times
/// rate × length.
inline constexpr double squaring_error = 4 * epsilon;

/// The relative error that each state's passage through a segment carries unseen: the rounding that
/// all integrations share. Larger errors show in the defects, since the state and the adjoint are
/// integrated separately.
inline constexpr double unseen_error = 4e-15;

/// The share of its own terms by which a condition may give way: twenty transition errors, since
/// the terms are summed as if they erred at random.
inline constexpr double condition_give = 20 * transition_error;

/// The relative error of a datum that was typed in decimal, scaled, and summed with its like.
inline constexpr double data_rounding = 4 * epsilon;

}  // namespace rachford
