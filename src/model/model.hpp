#pragma once

#include <complex>
#include <vector>

#include "algebra/legendre.hpp"
#include "algebra/precise.hpp"
#include "algebra/product.hpp"
#include "model/coefficients.hpp"
#include "model/conditions.hpp"
#include "model/fit/fit.hpp"
#include "model/given_input.hpp"

namespace rachford {

/// t0, the breaks and waypoints, and tf. Breaks outside the horizon don't matter, and one within
/// rounding of another time is that time.
std::vector<double> find_stretch_ends(const Problem& problem);

/// A checked problem as the numerics see it: states divided by their natural sizes, time counted
/// from t0, and data as piecewise polynomials. The user's callables are not called again.
class Model {
 public:
  /// Throws InputError. `problem` must have passed validate(). With `extras`, which must outlive
  /// this, the states are not turned, and are measured from no origin but the `offsets`.
  explicit Model(const Problem& problem, const std::vector<Extra>* extras = nullptr,
                 const Vector& offsets = {});
  /// With `input` in place of the problem's B and c, which must be constant. Its A must be 0.
  Model(const Problem& problem, const GivenInput& input);
  /// With the states sized by how far they move in the time `pace`, and not turned.
  Model(const Problem& problem, double pace);

  /// The same problem in the same coordinates, with another constant r.
  [[nodiscard]] Model with_weights(const Vector& r) const;

  /// Sets the conditions' targets, in the user's units. The model must have `extras`, and no
  /// origin.
  void retarget(const Vector& e) { conditions_.e = e.cwiseQuotient(conditions_.row_scale); }
  /// Adds a constant to an entry, without fitting it again.
  void add_to(Index entry, Precise amount);

  [[nodiscard]] Index states() const { return constants_.states(); }
  [[nodiscard]] Index controls() const { return constants_.controls(); }
  [[nodiscard]] double t0() const { return stretch_ends_.front(); }
  [[nodiscard]] double duration() const { return cells_.back().end; }
  /// t0, the breaks and waypoints, and tf, as the user's times.
  [[nodiscard]] const std::vector<double>& stretch_ends() const { return stretch_ends_; }
  [[nodiscard]] const std::vector<Cell>& cells() const { return cells_; }
  [[nodiscard]] const Conditions& conditions() const { return conditions_; }
  /// The user's x is origin() + to_user() × the model's, and the user's p is from_user()ᵀ × the
  /// model's.
  [[nodiscard]] const Vector& origin() const { return origin_; }
  /// The size of origin() in the model's units. The user's data were rounded at this size.
  [[nodiscard]] Vector offsets() const { return from_user_.cwiseAbs() * origin_.cwiseAbs(); }
  [[nodiscard]] const Matrix& to_user() const { return to_user_; }
  [[nodiscard]] const Matrix& from_user() const { return from_user_; }
  /// What the change of coordinates rounded off the data, relative to their size.
  [[nodiscard]] double data_error() const { return data_error_; }
  /// The states that a condition after t0 depends on, and the rest.
  [[nodiscard]] const std::vector<Index>& observed_states() const { return observed_; }
  [[nodiscard]] const std::vector<Index>& unobserved_states() const { return unobserved_; }

  /// The entries that never vary, to be completed by evaluate().
  [[nodiscard]] const Coefficients& constants() const { return constants_; }
  /// Sets the varying entries to their values at `back` before the cell's end.
  void evaluate(const Cell& cell, double back, Coefficients& data) const;

  [[nodiscard]] legendre::Polynomial series_of(const Cell& cell, Index entry) const;
  /// A bound on each entry's magnitude in a cell, and on what the fit misses of it.
  [[nodiscard]] Coefficients peaks_in(const Cell& cell) const;
  [[nodiscard]] Coefficients misfit_in(const Cell& cell) const;

  [[nodiscard]] bool is_time_varying() const { return !varying_.empty(); }
  /// The entries that vary, ascending.
  [[nodiscard]] const std::vector<Index>& varying() const { return varying_; }
  [[nodiscard]] bool a_varies_in(const Cell& cell) const;
  [[nodiscard]] bool has_constant_a() const {
    return varying_.empty() || varying_.front() >= constants_.first_b();
  }
  /// The eigenvalues of a constant A.
  [[nodiscard]] const std::vector<std::complex<double>>& spectrum() const;
  /// Whether B was computed, so that only its zeros are structure, and no dependency among the
  /// rest.
  [[nodiscard]] bool has_given_input() const { return has_given_input_; }
  [[nodiscard]] static bool varies_in(const Cell& cell);
  /// The size of each entry of A, B, c and r over the horizon.
  [[nodiscard]] const Coefficients& typical() const { return typical_; }
  /// They know where A, B and to_user() are zero.
  [[nodiscard]] const Product& times_a() const { return times_a_; }
  [[nodiscard]] const Product& times_b() const { return times_b_; }
  [[nodiscard]] const Product& times_to_user() const { return times_to_user_; }

 private:
  Model(const Problem& problem, const std::vector<Extra>* extras, const GivenInput* input,
        double pace, const Vector& offsets = {});

  [[nodiscard]] Coefficients measure() const;
  void check_bounds() const;
  void shift(const Vector& offsets);
  void rescale(bool may_turn, double pace);

  Coefficients constants_, typical_;
  std::vector<Index> varying_, observed_, unobserved_;
  std::vector<double> stretch_ends_;
  std::vector<Cell> cells_;
  Conditions conditions_;
  Vector origin_;
  Matrix to_user_, from_user_;
  Product times_a_{Matrix()}, times_b_{Matrix()}, times_to_user_{Matrix()};
  double data_error_ = 0;
  bool has_given_input_;
  mutable std::vector<std::complex<double>> spectrum_;  // Found when it is first asked for.
};

}  // namespace rachford
