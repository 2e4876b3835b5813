#include "model/signals.hpp"

#include <cmath>

#include "runtime/numbers.hpp"

namespace rachford {

Signal scaled(const Signal& signal, double factor) {
  if (factor == 1) return signal;
  if (signal.is_constant()) return factor * signal(0) + 0;
  return [=](double t) { return factor * signal(t); };
}

Signal less_offset(const Signal& bound, const Signal& offset) {
  if (bound.is_constant() && std::isinf(bound(0))) return bound;
  if (!offset.is_constant()) return [=](double t) { return bound(t) - offset(t); };
  if (bound.is_constant()) return bound(0) - offset(0);
  if (offset(0) == 0) return bound;
  return [bound, amount = offset(0)](double t) { return bound(t) - amount; };
}

Signal within(const Signal& signal, double from, double to, double otherwise) {
  if (signal.is_constant() && signal(0) == otherwise) return signal;
  return [=](double t) { return t >= from && t <= to ? signal(t) : otherwise; };
}

Signal checked(const Extra& entry) {
  if (entry.signal.is_constant()) {
    entry.check(entry.signal(0), not_a_number);
    return entry.signal;
  }
  return [entry](double t) {
    const double value = entry.signal(t);
    entry.check(value, t);
    return value;
  };
}

}  // namespace rachford
