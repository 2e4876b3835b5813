#pragma once

#include <cstdint>
#include <memory>

#include "engines/elements/scaling.hpp"

namespace rachford {

/// The interior-point method gets no nearer than this to a cost of unit size.
inline constexpr double least_tolerance = 1e-14;
/// The share of its size by which a row may be broken in an answer.
inline constexpr double aimed_breach = 1e-11;

/// Bracket::work beyond which what is optional is left undone. It takes some seconds.
inline constexpr double ample_work = 3e10;

/// What the certificate made of a witness.
struct Appraisal {
  bool passed = false;
  double gap = infinity;
  Vector blame;                  ///< Per element, its share of the gap; or empty.
  double cost_scale = infinity;  ///< What that is a share of.
};

/// The programs of one problem, on a mesh and with scales that follow their solutions.
class Bracket {
 public:
  /// `steps` counts the interior-point steps. Both must outlive this.
  Bracket(const QuadraticModel& problem, std::int64_t& steps, Slacks slacks)
      : model(problem), mesh(problem), scaler(problem, mesh.elements(), slacks), steps_(steps) {}

  /// Solves to the tolerance `aim`, and again until no bound out of play is broken, and the scales
  /// fit. `breach_price` replaces Scales::price. The program is valid until the mesh changes.
  std::unique_ptr<Program> solve(Hold hold, double aim, std::optional<double> breach_price = {});

  const QuadraticModel& model;
  Mesh mesh;
  Scaler scaler;
  /// For the inner program. A breach must cost more than it could gain, but no more, or it would
  /// bend the whole answer.
  double price = 100;
  /// The interior-point steps so far, times the bytes of the elements that each went through.
  double work = 0;
  std::vector<BoundShift> shifts;
  double tolerance = 1e-6;  ///< What the refinement has come to.

 private:
  std::int64_t& steps_;
};

/// The inner program's control with the outer one's multipliers.
Witness witness_of(const Program& inner, const Program& outer);

}  // namespace rachford
