#pragma once

#include <string>
#include <utility>

#include "algebra/matrix.hpp"
#include "rachford/result.hpp"
#include "runtime/numbers.hpp"

namespace rachford {

/// See Certificate::revision. The first measured a gap against sizes that an answer need not have.
inline constexpr int current_revision = 2;

struct Judgement {
  /// Everything that follows from the witness. The status is `optimal` or `infeasible` if its claim
  /// is proved, else `inaccurate`.
  Result result;
  /// What another integration of the same witness may differ by: this share of u, and of these
  /// sizes of the states, in the user's units.
  double repeatability = 0;
  Vector state_sizes;
  /// The times between which a nearest control is not determined, or NaN.
  std::pair<double, double> open_span{not_a_number, not_a_number};
  double cost_rounding = 0;   ///< Of a general answer's J.
  double adjoint_growth = 1;  ///< How much a conflict's adjoint magnifies an error.
  /// What a general answer's rows on intervals and its shadow prices are measured against.
  Vector row_sizes = {}, price_sizes = {};
  double pairing = 0;             ///< Of the adjoint in a proof of infeasibility.
  Vector added_state_sizes = {};  ///< Of the states that a StandardForm has after the user's.
};

/// Sets the status and the message of a result whose figures are complete. `fault` is "" for a
/// proof.
void pronounce(Judgement& judgement, const std::string& fault);

/// What the message of a certified result begins with. It follows from the figures alone.
std::string proof_in_words(const Result& result);

/// For a proof that the bounds are too tight: whether its distance is the least one, to the
/// tolerance.
bool is_pinned_down(const Result& result);

/// A result in which nothing applies yet, whose certificate has failed for `reason`.
Result unjudged(const std::string& reason, double tolerance);

/// The first fault that is not "", or "".
std::string first_of(std::initializer_list<std::string> faults);

/// "<name> = <value> exceeds the tolerance", or "" if it doesn't.
std::string excess(const char* name, double value, double tolerance);

/// a / b, with 0 / 0 = 0.
inline double ratio(double a, double b) { return a == 0 ? 0 : a / b; }

/// The larger, or NaN if either is.
inline double worse(double a, double b) { return a >= b || a != a ? a : b; }

}  // namespace rachford
