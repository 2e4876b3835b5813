#pragma once

#include <string>
#include <vector>

#include "algebra/matrix.hpp"
#include "rachford/problem.hpp"

namespace rachford {

/// A further function of time, which is fitted on the same cells as the plant.
struct Extra {
  enum class Kind { finite, weight, lower, upper, radius };

  Signal signal;
  std::string key, place;  ///< For messages, such as "cost.Q" and " (row 1, column 2)".
  Kind kind = Kind::finite;

  /// Throws InputError for a value that it can't take. `t` is NaN for a constant.
  void check(double value, double t) const;
  [[nodiscard]] static bool allows(Kind kind, double value);
};

/// A, B, c, r, the bounds and any extras at one time, in one flat array so that entries can be
/// listed.
class Coefficients {
 public:
  /// `extras` must outlive this.
  Coefficients(Index states, Index controls, const std::vector<Extra>* extras = nullptr)
      : n_(states),
        m_(controls),
        extras_(extras),
        values_(Vector::Zero(first_extra() + (extras == nullptr ? 0 : std::ssize(*extras)))) {}

  [[nodiscard]] Index states() const { return n_; }
  [[nodiscard]] Index controls() const { return m_; }
  [[nodiscard]] Index first_b() const { return n_ * n_; }
  [[nodiscard]] Index first_c() const { return n_ * (n_ + m_); }
  [[nodiscard]] Index first_r() const { return first_c() + n_; }
  [[nodiscard]] Index first_lower() const { return first_r() + m_; }
  [[nodiscard]] Index first_upper() const { return first_lower() + m_; }
  [[nodiscard]] Index first_extra() const { return first_upper() + m_; }

  [[nodiscard]] Eigen::Map<const Matrix> a() const { return {values_.data(), n_, n_}; }
  [[nodiscard]] Eigen::Map<const Matrix> b() const { return {values_.data() + first_b(), n_, m_}; }
  [[nodiscard]] auto c() const { return values_.segment(first_c(), n_); }
  [[nodiscard]] auto r() const { return values_.segment(first_r(), m_); }
  [[nodiscard]] auto lower() const { return values_.segment(first_lower(), m_); }
  [[nodiscard]] auto upper() const { return values_.segment(first_upper(), m_); }

  [[nodiscard]] const Vector& entries() const { return values_; }
  Vector& entries() { return values_; }

  /// Where in `problem` an entry comes from, defaults included.
  [[nodiscard]] const Signal& source(const Problem& problem, Index entry) const;
  /// Throws InputError: the entry's name, then `complaint`.
  [[noreturn]] void refuse(Index entry, const std::string& complaint) const;
  /// Refuses a value that the entry can't take. `t` is NaN for a constant.
  void check(Index entry, double value, double t) const;

 private:
  Index n_, m_;
  const std::vector<Extra>* extras_;
  Vector values_;
};

}  // namespace rachford
