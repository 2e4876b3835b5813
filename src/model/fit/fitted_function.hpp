#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "rachford/problem.hpp"

namespace rachford {

/// A function of time as polynomial pieces: the form in which a callable is solved for and stored.
class FittedFunction {
 public:
  /// A piece's row: its begin and end, as t − t0; the sign that the function keeps throughout, or
  /// 0; and its Legendre coefficients.
  static constexpr std::size_t columns = 23;

  /// Throws InputError, worded to follow a file's name, unless the pieces join up from 0 on.
  explicit FittedFunction(std::vector<double> rows);

  double operator()(double elapsed) const;
  [[nodiscard]] const std::vector<double>& rows() const { return rows_; }
  [[nodiscard]] const std::vector<double>& ends() const { return ends_; }

 private:
  std::vector<double> rows_, ends_;
};

/// One value of a callable.
struct FittedEntry {
  std::string key, place;  ///< For messages, such as "cost.Q" and " (row 1, column 2)".
  int open_side = 0;       ///< −1 if it may be −∞, and 1 if +∞.
};

/// Fits all `entries`, which `sample` fills at a time, on the same pieces. It reads the horizon,
/// the breaks and the probes of `times`. Throws InputError for a bad value, a jump or a pole, and
/// lets what `sample` throws pass.
std::vector<FittedFunction> fit_functions(
    const Problem& times, const std::vector<FittedEntry>& entries,
    const std::function<void(double, std::span<double>)>& sample);

}  // namespace rachford
