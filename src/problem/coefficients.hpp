#pragma once

#include <string>

#include "algebra/matrix.hpp"
#include "rachford/problem.hpp"

namespace rachford {

/// A, B, c, r and the bounds at one time, in one flat array so that entries can be listed.
class Coefficients {
 public:
  Coefficients(Index states, Index controls)
      : n_(states), m_(controls), values_(Vector::Zero(first_r() + 3 * controls)) {}

  [[nodiscard]] Index states() const { return n_; }
  [[nodiscard]] Index controls() const { return m_; }
  [[nodiscard]] Index first_b() const { return n_ * n_; }
  [[nodiscard]] Index first_c() const { return n_ * (n_ + m_); }
  [[nodiscard]] Index first_r() const { return first_c() + n_; }
  [[nodiscard]] Index first_lower() const { return first_r() + m_; }
  [[nodiscard]] Index first_upper() const { return first_lower() + m_; }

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
  Vector values_;
};

}  // namespace rachford
