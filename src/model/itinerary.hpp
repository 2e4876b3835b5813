#pragma once

#include <vector>

#include "algebra/matrix.hpp"
#include "rachford/problem.hpp"

namespace rachford {

/// The part of a problem between two of its stops, as a problem of its own.
struct Section {
  Problem problem;
  /// For each of its conditions, the whole problem's, or −1 for one that only pins an end.
  std::vector<Index> rows;
};

/// A minimum-energy problem of Scheme::sections. Its *stops* are t0, the waypoints in the order of
/// their times, and tf.
class Itinerary {
 public:
  explicit Itinerary(Problem problem);

  [[nodiscard]] Index last_stop() const { return std::ssize(stops_) - 1; }
  [[nodiscard]] Index states() const { return std::ssize(plant_.B); }
  [[nodiscard]] Index controls() const { return std::ssize(plant_.B[0]); }
  [[nodiscard]] Index conditions() const { return conditions_; }
  [[nodiscard]] double time(Index stop) const { return stops_[stop].t; }
  [[nodiscard]] double elapsed(Index stop) const { return time(stop) - time(0); }
  [[nodiscard]] Index nearest_stop(double elapsed) const;

  /// A `start` or an `end` that is given fills in the states that its stop leaves free.
  [[nodiscard]] Section cut(Index first, Index last, const Vector& start = {},
                            const Vector& end = {}) const;

 private:
  struct Stop {
    double t;
    PartialState x;
    Index first_row;
  };

  std::vector<Stop> stops_;
  std::vector<double> breaks_, probes_;  // Ascending.
  Problem plant_;                        // Without any of those, and without the rows E x = e.
  std::vector<std::vector<double>> start_rows_, end_rows_;
  std::vector<double> targets_;
  Index first_target_ = 0, conditions_ = 0;
};

}  // namespace rachford
