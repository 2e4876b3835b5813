#include "model/coefficients.hpp"

#include <fmt/format.h>

#include <cmath>

#include "rachford/error.hpp"

namespace rachford {
namespace {

/// Squares and products of the data must stay inside the range of a double.
constexpr double largest_entry = 1e100;

/// Null for a value that will do.
const char* mend_for(Extra::Kind kind, double value) {
  if (kind == Extra::Kind::weight)
    return value >= 0 && value <= largest_entry ? nullptr : "give a weight from 0 to 1e100";
  if (kind == Extra::Kind::lower)
    return value <= largest_entry ? nullptr : "give a number up to 1e100, or -inf for no bound";
  if (kind == Extra::Kind::upper)
    return value >= -largest_entry ? nullptr : "give a number from -1e100 up, or inf for no bound";
  if (kind == Extra::Kind::radius)
    return value >= 0 ? nullptr : "give a radius of 0 or more, or inf for no bound";
  return std::abs(value) <= largest_entry ? nullptr : "give a finite number, at most 1e100 in size";
}

std::string complaint_about(double value, double t, const char* mend) {
  return fmt::format("is {}{}; {}", std::isnan(value) ? "NaN" : fmt::format("{:g}", value),
                     std::isnan(t) ? "" : fmt::format(" at t = {:.10g}", t), mend);
}

}  // namespace

const Signal& Coefficients::source(const Problem& problem, Index entry) const {
  static const Signal zero = 0.0, one = 1.0, below = -infinity, above = infinity;
  const auto pick = [entry](const std::vector<Signal>& given, Index first,
                            const Signal& otherwise) -> const Signal& {
    if (given.empty()) return otherwise;
    return given[given.size() == 1 ? 0 : entry - first];
  };
  if (entry >= first_extra()) return (*extras_)[entry - first_extra()].signal;
  if (entry < first_b()) return problem.A[entry % n_][entry / n_];
  if (entry < first_c()) return problem.B[entry % n_][entry / n_ - n_];
  if (entry < first_r()) return pick(problem.c, first_c(), zero);
  if (entry < first_lower()) return pick(problem.r, first_r(), one);
  if (entry < first_upper()) return pick(problem.lower, first_lower(), below);
  return pick(problem.upper, first_upper(), above);
}

void Coefficients::refuse(Index entry, const std::string& complaint) const {
  std::string key;
  std::string place;
  if (entry >= first_extra()) {
    key = (*extras_)[entry - first_extra()].key;
    place = (*extras_)[entry - first_extra()].place;
  } else if (entry < first_c()) {
    const bool in_a = entry < first_b();
    key = in_a ? "dynamics.A" : "dynamics.B";
    place = fmt::format(" (row {}, column {})", entry % n_ + 1, entry / n_ - (in_a ? 0 : n_) + 1);
  } else if (entry < first_r()) {
    key = "dynamics.c";
    place = fmt::format(" (entry {})", entry - first_c() + 1);
  } else {
    key = entry < first_lower()   ? "cost.r"
          : entry < first_upper() ? "bounds.lower"
                                  : "bounds.upper";
    if (m_ > 1) place = fmt::format(" (control {})", (entry - first_r()) % m_ + 1);
  }
  throw InputError(key + place + " " + complaint, key);
}

void Coefficients::check(Index entry, double value, double t) const {
  if (entry >= first_extra()) return (*extras_)[entry - first_extra()].check(value, t);
  const char* mend = mend_for(entry < first_lower()   ? Extra::Kind::finite
                              : entry < first_upper() ? Extra::Kind::lower
                                                      : Extra::Kind::upper,
                              value);
  if (entry >= first_r() && entry < first_lower() &&
      !(value >= 1 / largest_entry && value <= largest_entry)) {
    mend = "give a positive weight from 1e-100 to 1e100, or 0 throughout an interval";
  }
  if (mend != nullptr) refuse(entry, complaint_about(value, t, mend));
}

bool Extra::allows(Kind kind, double value) { return mend_for(kind, value) == nullptr; }

void Extra::check(double value, double t) const {
  if (const char* mend = mend_for(kind, value)) {
    throw InputError(key + place + " " + complaint_about(value, t, mend), key);
  }
}

}  // namespace rachford
