#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace rachford {

enum class Interpolation { linear, hold, cubic };

/// Where a table's rows came from, for messages.
struct TableOrigin {
  std::string file;
  std::size_t first_row = 0;
  std::size_t last_row = 0;
};

/// A tabulated signal: one polynomial between each pair of knots. `cubic` is the not-a-knot spline.
class Table {
 public:
  /// Needs two or more finite, strictly ascending knots, and one finite value for each.
  Table(std::vector<double> knots, std::vector<double> values, Interpolation interpolation,
        TableOrigin origin = {});

  /// With `hold` and evenly spaced knots, the table whose last value holds for one more step.
  [[nodiscard]] std::optional<Table> held_one_more_step() const;

  /// NaN outside [earliest(), latest()].
  double operator()(double time) const;

  /// The first and the last knot, widened by what rounding in a saved file can take away.
  [[nodiscard]] double earliest() const { return knots_.front() - slack_; }
  [[nodiscard]] double latest() const { return knots_.back() + slack_; }

  /// The i with knot i ≤ time < knot i + 1, or else the nearest piece.
  [[nodiscard]] std::size_t piece_at(double time) const;
  /// The Taylor coefficients of a piece about `time`, from the constant up.
  [[nodiscard]] std::array<double, 4> expand(std::size_t piece, double time) const;

  [[nodiscard]] const std::vector<double>& knots() const { return knots_; }
  [[nodiscard]] Interpolation interpolation() const { return interpolation_; }
  [[nodiscard]] const TableOrigin& origin() const { return origin_; }
  [[nodiscard]] std::uint64_t fingerprint() const { return fingerprint_; }

  /// Throws the InputError that names the row at which the table falls short of `time`.
  [[noreturn]] void refuse_uncovered(double time) const;

 private:
  std::vector<double> knots_;
  std::vector<double> values_;
  std::vector<double> slopes_;  // At the knots, for `cubic` only.
  Interpolation interpolation_;
  TableOrigin origin_;
  double slack_ = 0;
  bool is_extended_ = false;
  std::uint64_t fingerprint_ = 0;
};

}  // namespace rachford
