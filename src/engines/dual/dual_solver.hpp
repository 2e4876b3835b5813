#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "certificate/energy/certifier.hpp"
#include "engines/dual/conclusion.hpp"
#include "engines/splitting/start.hpp"
#include "rachford/options.hpp"

namespace rachford {

/// The continuous side of a solve whose dual space is small: each part's space, and its judge.
class DualSolver {
 public:
  /// Collective. With `for_grid` it also builds the one space of all parts, in which DR runs.
  DualSolver(MPI_Comm comm, std::shared_ptr<const Model> model, std::vector<Part> parts,
             bool for_grid);

  /// Null unless it was asked for, or there is one part.
  [[nodiscard]] const AdjointSpace* whole_space() const { return whole_.get(); }
  [[nodiscard]] bool is_unreachable() const { return unreachable_; }
  [[nodiscard]] Index segments() const { return std::ssize(knots_) - 1; }
  [[nodiscard]] Index pieces() const;
  [[nodiscard]] Index dimension() const;

  /// Where Newton's method starts without DR: from a sketch of w / r.
  void start_from(const Sketch& sketch);
  /// From DR's coordinates in whole_space().
  void start_from(const Vector& y);

  /// Collective. Must precede conclude().
  void prepare_certificate(double tolerance);
  /// Not collective. Judges the start as it stands, or else the continuous answer that it leads to.
  Result conclude(bool polish, const std::vector<double>& times, double gamma,
                  Effort& effort) const;

 private:
  [[nodiscard]] Result prove_unreachable(const std::vector<double>& times, double gamma) const;

  MPI_Comm comm_;
  std::shared_ptr<const Model> model_;
  std::vector<Part> parts_;
  std::shared_ptr<const AdjointSpace> whole_;
  std::vector<std::shared_ptr<const AdjointSpace>> spaces_;
  std::vector<double> knots_;  // Those that all parts share.
  std::vector<Vector> starts_;
  std::optional<Certifier> certifier_;
  bool unreachable_ = false;
};

/// Not collective. The continuous answer of a minimum-energy problem, by this rank alone.
Result solve_alone(std::shared_ptr<const Model> model, std::vector<Part> parts,
                   const Options& options, const std::vector<double>& times, Effort& effort);

}  // namespace rachford
