#pragma once

#include <span>
#include <vector>

#include "certificate/energy/judge.hpp"
#include "model/itinerary.hpp"

namespace rachford {

/// A judgement of the section between two stops.
struct SectionJudgement {
  Index first = 0, last = 0;
  std::vector<Index> rows;  ///< See Section.
  std::size_t first_sample = 0;
  Judgement judgement;

  [[nodiscard]] bool passed() const { return judgement.result.certificate.passed; }
};

/// An answer to a whole itinerary, to be judged in sections. All must outlive this.
struct SectionJudge {
  const Itinerary& itinerary;
  const Witness& witness;
  const std::vector<double>& times;
  double gamma, tolerance;

  /// As an optimum, with the states at its inner ends pinned to the witness's.
  [[nodiscard]] SectionJudgement pinned(Index first, Index last, double least_norm) const;
  /// As a proof of infeasibility, with nothing but its own conditions.
  [[nodiscard]] SectionJudgement alone(Index first, Index last) const;
};

/// The sections' samples and lists in one judgement. What none of them covers is NaN.
Judgement assembled(const SectionJudge& judge, std::span<const SectionJudgement> sections);

}  // namespace rachford
