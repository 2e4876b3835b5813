#pragma once

#include <span>
#include <vector>

#include "engines/elements/functionals.hpp"
#include "engines/elements/scales.hpp"
#include "engines/elements/transcription.hpp"
#include "qp/cones/elastic_limits.hpp"

namespace rachford {

/// What a program adds to one row's bounds.
struct BoundShift {
  const QuadraticModel::Label* label = nullptr;
  double lower = 0, upper = 0;
};

/// What they add to the upper bound (sign 1) or the lower one of a row, or of a row at one time.
double shift_of(std::span<const BoundShift> shifts, bool is_point, Index place, double sign);

/// Which bounds a program holds: one column per element, and in it the lower and then the upper
/// bound of each row. The rest are checked afterwards.
using WorkingSet = Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic>;

/// What tells one program on a mesh from another.
struct ProgramTerms {
  const QuadraticModel& model;
  const std::vector<Element>& elements;
  const WorkingSet& working;
  Hold hold;
  Scales scales;
  std::span<const BoundShift> shifts = {};
};

/// A penalty that is this many times another outranks it. So the rows give way before the controls'
/// bounds, and those before the conditions.
inline constexpr double penalty_step = 1e3;
/// A bound this many times a row's size away is left to the certificate.
inline constexpr double far_limit = 1e8;

/// Whether a row and its bounds are continuous at the start of an element.
bool is_continuous(const ProgramTerms& terms, Index element, Index row);
/// A row's weights on the state, at a time in an element.
Vector state_weights(const QuadraticModel& model, const Element& element, Index row,
                     double elapsed);

/// What a limit stands for.
struct LimitOrigin {
  enum Kind { equation, point, functional, burn } kind;
  Index stage, element, row, term;
  double size;
  const Functionals* held = nullptr;
};

/// A program's conditions, bounds and fuel, as limits on rows. Those of the equations come first.
struct ProgramLimits {
  std::vector<RowLimit> limits;
  std::vector<LimitOrigin> origins;
  /// For InteriorPoint::Settings.
  Vector row_damping;
  bool has_open_side = false;
};

/// Adds the scalar rows to the transcription, and completes it.
ProgramLimits impose_limits(const ProgramTerms& terms, Transcription& transcription);

}  // namespace rachford
