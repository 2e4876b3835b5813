#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "rachford/export.hpp"
#include "rachford/options.hpp"
#include "rachford/problem.hpp"
#include "rachford/result.hpp"

namespace rachford {

class Resolved;
class Sequence;

/// New values for the Problem's members of the same names. They stay until they are changed again.
struct Changes {
  std::optional<PartialState> x0 = {};
  /// Moves the horizon and its samples, and keeps its length. Callables, breaks, waypoints and the
  /// times of constraints stay on the absolute clock, and what falls outside is left out.
  std::optional<double> t0 = {};
  std::optional<PartialState> xf = {}, u0 = {}, uf = {};
  std::optional<std::vector<double>> e = {}, xf_ref = {}, xf_price = {};
  std::optional<std::vector<double>> x0_lower = {}, x0_upper = {}, xf_lower = {}, xf_upper = {};
  std::optional<std::vector<Signal>> c = {}, x_ref = {}, u_ref = {}, x_price = {}, u_price = {},
                                     fuel = {};
  std::optional<std::vector<Signal>> lower = {}, upper = {}, x_lower = {}, x_upper = {};
  std::optional<std::vector<Signal>> rate_lower = {}, rate_upper = {};
  std::optional<std::vector<double>> breaks = {}, probes = {};
};

/// Solves a problem again and again by the exact method, each time from the last answer, and
/// certifies every answer. It runs in the calling thread alone, and needs neither MPI nor PETSc.
/// A callable must give the same value for the same time, until Changes replace it.
class RACHFORD_API Solver {
 public:
  /// It stays valid after later solves, and any thread may use it.
  class RACHFORD_API Answer {
   public:
    [[nodiscard]] Status status() const;
    [[nodiscard]] double objective() const;
    /// The solution at any times in the horizon, and on the right of a jump. Throws InputError.
    [[nodiscard]] Solution at(std::vector<double> times) const;
    /// All that solve() would give. It is worked out anew by each call.
    [[nodiscard]] Result result() const;

   private:
    friend class Solver;

    std::shared_ptr<const Resolved> resolved_;
    double t0_ = 0, tf_ = 0;
    std::int64_t samples_ = 0;
  };

  /// Throws InputError.
  explicit Solver(Problem problem, const Options& options = {});
  ~Solver();
  Solver(Solver&&) noexcept;
  Solver& operator=(Solver&&) noexcept;

  /// Throws InputError, and is then as it was before the call.
  Answer solve(const Changes& changes = {});
  /// The problem of the last solve, as verify() takes it.
  [[nodiscard]] Problem problem() const;

 private:
  std::unique_ptr<Sequence> sequence_;
};

}  // namespace rachford
