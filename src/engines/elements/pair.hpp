#pragma once

#include "engines/elements/bracket.hpp"

namespace rachford {

/// The relaxation and the restriction on one mesh, solved as far as the gap between them calls for.
struct ProgramPair {
  std::unique_ptr<Program> outer;
  std::unique_ptr<Program> restriction;  ///< Null if the outer program's point is feasible for it.
  Matrix slacks = {};                    ///< The least of both programs' Mesh::slacks().

  [[nodiscard]] const Program& inner() const { return restriction ? *restriction : *outer; }
  [[nodiscard]] bool is_finished() const { return outer->is_finished() && inner().is_finished(); }
  void finish(const Bracket& bracket) const;
};

/// From the bracket's start. Nothing if the outer program violates a row.
std::optional<ProgramPair> solve_warm_pair(Bracket& bracket);

/// For an outer program that is finished.
ProgramPair complete_pair(Bracket& bracket, std::unique_ptr<Program> outer);

}  // namespace rachford
