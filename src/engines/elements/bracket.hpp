#pragma once

#include <cstdint>
#include <memory>

#include "engines/elements/aims.hpp"
#include "engines/elements/arcs.hpp"
#include "engines/elements/scaling.hpp"

namespace rachford {

/// Work::entries that nobody waits for, a tenth of a second; and those beyond which what is
/// optional is left undone, some seconds.
inline constexpr double small_work = 1e7, ample_work = 3e8;

/// Beyond this many, a mesh is not refined for what is optional.
inline constexpr std::size_t many_elements = 2000;
/// A mesh of this many times the first one's elements has outgrown the data.
inline constexpr std::size_t outgrown = 8;

/// What the certificate made of a witness.
struct Appraisal {
  bool passed = false;
  double gap = infinity;
  Vector indicators;             ///< Per element, its share of the gap; or empty.
  double cost_scale = infinity;  ///< What that is a share of.
};

/// The programs of one problem, on a mesh and with scales that follow their solutions.
class Bracket {
 public:
  /// `steps` counts the interior-point steps. Both must outlive this. `give` is the Mesh's.
  Bracket(const QuadraticModel& problem, std::int64_t& steps, Slacks slacks, Matrix give)
      : model(problem),
        mesh(problem, std::move(give)),
        first_knots(mesh.knots()),
        scaler(problem, mesh.elements(), slacks),
        work{steps} {}

  /// The programs start from this from now on, on whatever mesh; without it, cold.
  void start_from(std::optional<WarmStart> start);
  /// Turns the norms' cones along this from now on. A start does so too, and a cold one doesn't
  /// undo that.
  void turn_along(WarmStart guide);
  /// Takes that start to be this far from optimal, or at least this far.
  void centre_start(double gap);
  void widen_start(double gap);
  [[nodiscard]] double first_width() const {
    return first_knots.back() / static_cast<double>(first_knots.size() - 1);
  }
  [[nodiscard]] bool is_warm() const { return start_.has_value(); }

  /// Sets the tolerance for a gap. Both programs and the certificate add their errors to that.
  void aim_at(double gap) { tolerance = std::max(least_tolerance, (aim_ = gap) / 50); }
  [[nodiscard]] double aim() const { return aim_; }

  /// Holds the controls that the start leaves at rest, until the mesh is cut again.
  void hold_resting();
  /// A program before its first step. It is valid until the mesh changes.
  std::unique_ptr<Program> begin(Hold hold);
  /// Solves to the tolerance `aim`, and again until no bound out of play is violated, and the
  /// scales fit.
  std::unique_ptr<Program> solve(Hold hold, double aim);
  /// Takes the scales from an outer program, and brings the bounds that a program violates into
  /// play. If it must be solved again for either, returns the worst such violation.
  std::optional<double> adapt_to(const Program& program, Hold hold);
  /// Mesh::slacks() of the last program that it adapted to.
  [[nodiscard]] const Matrix& slacks() const { return slacks_; }

  const QuadraticModel& model;
  Mesh mesh;
  const std::vector<double> first_knots;
  Scaler scaler;
  /// For the inner program. A violation must cost more than it could gain, but no more, or it would
  /// bend the whole answer.
  double penalty = 100;
  double tolerance = 1e-6;  ///< For an answer that is worth a certificate.
  Work work;
  std::vector<BoundShift> shifts;
  std::optional<ActiveSet> fitted;  ///< Once Newton's method has finished.

 private:
  const WarmStart& start_on_mesh();
  void turn_cones();

  std::optional<WarmStart> start_, on_mesh_, guide_;
  std::vector<double> turned_knots_;  // Of the mesh that follows the guide.
  Matrix slacks_;
  double aim_ = 0;
  int rescalings_ = 0;  // In a row.
};

/// For Bracket::penalty.
double penalty_for(const Program& outer);

/// The inner program's control with the outer one's multipliers.
Witness witness_of(const Program& inner, const Program& outer);

}  // namespace rachford
