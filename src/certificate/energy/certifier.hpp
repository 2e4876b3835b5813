#pragma once

#include <deque>
#include <functional>
#include <span>

#include "certificate/common/comparison.hpp"
#include "certificate/energy/judge.hpp"
#include "model/parts.hpp"

namespace rachford {

/// Judges answers to a whole problem, each of its parts apart.
class Certifier {
 public:
  /// Collective. `knots` are those of the witnesses to come. `whole` and `parts` must outlive this.
  /// `built` is empty, or has a space for each part; see Judge.
  Certifier(MPI_Comm comm, const Model& whole, const std::vector<Part>& parts,
            std::span<const double> knots, double tolerance,
            std::span<const std::shared_ptr<const AdjointSpace>> built = {});

  [[nodiscard]] const Judge& of_part(std::size_t k) const { return judges_[k]; }

  /// Not collective. See Judge.
  [[nodiscard]] Judgement judge(Witness witness, const std::vector<double>& times,
                                double gamma) const;

 private:
  const Model& whole_;
  const std::vector<Part>& parts_;
  std::deque<Judge> judges_;
};

/// Why a stored result can't be judged at all, or "".
std::string form_fault(const std::vector<double>& stretch_ends, const Result& stored);

/// The `fresh` result that `stored`'s witness gave at its times. It stays certified only if all
/// that is stored agrees with it, and `mismatch` is set to what doesn't, or "".
Result held_against(const Units& units, const Result& stored, Judgement fresh,
                    std::string& mismatch);

}  // namespace rachford
