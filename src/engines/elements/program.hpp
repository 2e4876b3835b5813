#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engines/elements/interior_point.hpp"
#include "engines/elements/transcription.hpp"

namespace rachford {

/// The sizes that make a program's cost and rows about 1.
struct Scales {
  double cost = 1;
  Vector states, rows;
  /// What breaking a row costs, per its size and over `cost`.
  double price = 1e5;
  /// The sizes of (x, u) up to each of some elapsed times, where they are far below their peaks.
  std::vector<double> ends = {};
  Matrix local = {};

  /// The size of a row with these weights and this peak, at one time.
  [[nodiscard]] double at(double elapsed, const Vector& weights, double bound,
                          double peak_size) const;
  [[nodiscard]] double on(const Element& element, Index row) const;
};

/// What a program adds to one row's bounds.
struct BoundShift {
  const QuadraticModel::Label* label = nullptr;
  double lower = 0, upper = 0;
};

/// Which bounds a program holds: one column per element, and in it the lower and then the upper
/// bound of each row. The rest are checked afterwards.
using WorkingSet = Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic>;

enum class Hold {
  inner,     ///< Every Bernstein coefficient of each row, so that it holds at every instant.
  clean,     ///< As `inner`, with a preference for smooth controls among those that cost the same.
  outer,     ///< Each row's averages against Bernstein polynomials, and its values at the knots.
  conflict,  ///< As `outer`, with no cost but the breaches.
};

/// The functionals of a row on an element that a program holds, on its state_terms coefficients.
struct Functionals {
  Matrix matrix;
  int averages = 0;  ///< How many of the first are averages. Any others are its start and its end.
};
const Functionals& functionals(const QuadraticModel& model, const Element& element, Index row,
                               Hold hold);

/// One of the quadratic programs on a mesh, solved.
class Program {
 public:
  Program(const QuadraticModel& model, const std::vector<Element>& elements,
          const WorkingSet& working, Hold hold, const Scales& scales, double tolerance,
          std::int64_t& steps, std::span<const BoundShift> shifts = {});

  [[nodiscard]] const Transcription& transcription() const { return transcription_; }
  [[nodiscard]] const Vector& z() const { return solution_->point.z; }
  [[nodiscard]] double tolerance() const { return tolerance_; }
  [[nodiscard]] bool holds_any_interval() const { return holds_any_interval_; }
  /// Per element, the most that a limit there is broken, over its size.
  [[nodiscard]] Vector breaches() const;
  /// Per element, the multipliers of the inequalities there, summed.
  [[nodiscard]] Vector masses() const;
  /// Per element, the fuel that this program charges, over Scales::cost.
  [[nodiscard]] Vector fuel() const;
  /// The sum of the cost's absolute parts.
  [[nodiscard]] double cost_size() const;
  /// Per element, the duality gap between these multipliers and the other program's point, over
  /// Scales::cost. The inner program's multipliers show where the outer one gains by its licence.
  [[nodiscard]] Vector gaps_to(const Program& other) const;
  /// Sets all of the witness's dual side.
  void add_dual(Witness& witness) const;

 private:
  /// What a limit stands for.
  struct Origin {
    enum Kind { equation, point, functional, burn } kind;
    Index stage, element, row, term;
    double size;
  };

  /// Returns its first row if those are the ones that fuel is charged on.
  std::optional<Index> hold_row(Index k, Index r, bool lower, bool upper);
  void charge_fuel(Index k, Index i, std::optional<Index> first_row);
  void hold_points();
  [[nodiscard]] BoundShift shift_of(bool is_point, Index place) const;
  /// Completes each limit, once the chain is complete.
  void place_limits();
  void add_limits(Transcription::Place place, double lower, double upper, double price,
                  const Origin& origin);
  template <typename Visit>
  void for_each_neighbour(const Origin& origin, const Visit& visit) const;

  const QuadraticModel& model_;
  const std::vector<Element>& elements_;
  Hold hold_;
  Scales scales_;
  double tolerance_;
  std::span<const BoundShift> shifts_;  // Only while it is built.
  Transcription transcription_;
  std::vector<RowLimit> limits_;
  std::vector<Origin> origins_;
  std::optional<ProgramSolution> solution_;
  bool holds_any_interval_ = false;
};

}  // namespace rachford
