#pragma once

#include <optional>
#include <vector>

#include "model/sampled/sampled_model.hpp"
#include "rachford/result.hpp"

namespace rachford {

/// A term on one piece of a held step.
struct PathPlace {
  Index step = 0, piece = 0, path = 0;  ///< `path` counts the piece's own.

  // NOLINTNEXTLINE(modernize-use-nullptr): it takes the comparison's own 0 for a pointer.
  auto operator<=>(const PathPlace&) const = default;
};

/// A point mass of a hard term's multiplier, with an entry for each row.
struct PathAtom {
  PathPlace place;
  double xi = 0;  ///< From −1 to 1 across the piece.
  Vector mass;
};

/// The density of a soft term's multiplier on part of a piece.
struct PathDensity {
  PathPlace place;
  double from = -1, to = 1;
  Matrix series;  ///< Its first Legendre coefficients on that part, with a column for each row.
};

/// An answer of a SampledModel, with its multipliers. These are positive at an upper bound.
struct SampledWitness {
  /// Everything is 0.
  explicit SampledWitness(const SampledModel& model);

  Claim claim = Claim::optimal;
  Matrix z;         ///< A column for each stage. The controls are 0 at tf.
  Matrix costates;  ///< The gradient of the cost from each stage on, and so −p; 0 for the first.
  Vector flats;     ///< The multipliers of all flat rows.
  std::vector<PathAtom> atoms;         ///< By their places.
  std::vector<PathDensity> densities;  ///< Likewise, and then ascending.
};

/// Witness::scheme of a model's answers.
const char* scheme_name(const SampledForm& form);

/// In the layout of docs/run-file.md, which doesn't depend on the model's pieces.
Witness stored_form(const SampledModel& model, const SampledWitness& witness);
/// Nothing unless it has this model's sizes and terms.
std::optional<SampledWitness> read_witness(const SampledModel& model, const Witness& witness);

/// The piece that a time within a step lies in, and its place there. At a border it is the later
/// piece, unless `is_left`.
std::pair<Index, double> locate_in(const StepShape& shape, double offset, bool is_left);
/// A term's place among the piece's paths, or −1.
Index path_of(const PieceShape& piece, Index term);

}  // namespace rachford
