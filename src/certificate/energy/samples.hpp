#pragma once

#include <span>
#include <vector>

#include "certificate/energy/answer.hpp"

namespace rachford {

/// About this many samples of one control are worked out at a time, which stay in the cache.
inline constexpr std::size_t sample_batch = 400;

/// Sample times sorted into the pieces. Of two equal times at a break, the second goes right.
class SamplePlaces {
 public:
  SamplePlaces(const Flow& flow, std::span<const double> times);
  /// From each sample's ξ, and the first sample of each piece followed by their count.
  SamplePlaces(std::vector<std::size_t> first, std::vector<double> xi)
      : first_(std::move(first)), xi_(std::move(xi)) {}

  [[nodiscard]] std::size_t count() const { return xi_.size(); }
  /// Piece j holds the samples from first(j) up to first(j + 1).
  [[nodiscard]] std::size_t first(std::size_t piece) const { return first_[piece]; }
  [[nodiscard]] double xi(std::size_t sample) const { return xi_[sample]; }
  [[nodiscard]] std::span<const double> xi(std::size_t first, std::size_t end) const {
    return std::span(xi_).subspan(first, end - first);
  }

 private:
  std::vector<std::size_t> first_;
  std::vector<double> xi_;
};

/// All of the solution but t and x.
Solution sample_adjoint(const Answer& answer, const SamplePlaces& places, double gamma);

}  // namespace rachford
