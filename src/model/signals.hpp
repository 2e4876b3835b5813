#pragma once

#include "model/coefficients.hpp"

namespace rachford {

// Signals made of others. Those of constants are constants.

Signal scaled(const Signal& signal, double factor);

/// bound − offset. An infinite constant stays one.
Signal less_offset(const Signal& bound, const Signal& offset);

/// `signal` from `from` to `to`, where alone it need be defined, and `otherwise` elsewhere.
Signal within(const Signal& signal, double from, double to, double otherwise);

/// It refuses a bad value under its own key, wherever a rewrite puts it. Throws InputError.
Signal checked(const Extra& entry);

}  // namespace rachford
