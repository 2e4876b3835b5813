#include <fmt/format.h>
#include <hwy/targets.h>
#include <petscvec.h>

#include <algorithm>
#include <cmath>
#include <fstream>

#include "engines/splitting/fused.hpp"
#include "engines/splitting/general/splitting.hpp"
#include "engines/splitting/kernel.hpp"
#include "measurements.hpp"
#include "model/models.hpp"
#include "rachford/rachford.hpp"
#include "runtime/collective.hpp"
#include "runtime/petsc_session.hpp"
#include "runtime/stopwatch.hpp"

namespace rachford::bench {
namespace {

/// Until the slowest rank is done.
template <typename Work>
double seconds_for(const Work& work) {
  MPI_Barrier(MPI_COMM_WORLD);
  const Stopwatch clock;
  work();
  double seconds = clock.seconds();
  MPI_Allreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  return seconds;
}

double median(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return values[values.size() / 2];
}

/// Summed over the ranks.
double peak_bytes() {
  // getrusage() would count the parent's peak from before the exec.
  std::ifstream status("/proc/self/status");
  double bytes = 0;
  for (std::string word; status >> word;) {
    if (word == "VmHWM:" && status >> bytes) bytes *= 1024;
  }
  MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  return bytes;
}

void scale_in_place(const GridVector& iterate) {
  check_petsc(VecScale(iterate.petsc(), 1 - epsilon), "VecScale");
}

/// Iterations and VecScale, taking turns.
std::string race(const Model& model, Splitting& splitting, const GridVector& iterate,
                 Index /*moments*/) {
  std::vector<double> sweeps, scalings, ratios;
  for (int round = 0; round < 15; ++round) {
    sweeps.push_back(seconds_for([&] { splitting.apply({}); }));
    scalings.push_back(seconds_for([&] { scale_in_place(iterate); }));
    ratios.push_back(sweeps.back() / scalings.back());
  }
  return fmt::format(
      R"({{"simd": "{}", "states": {}, "controls": {}, "sweep": {}, "scale": {}, "ratio": {}, "bytes": {}}})",
      simd_name(), model.states(), model.controls(), median(sweeps), median(scalings),
      median(ratios), peak_bytes());
}

/// An iteration, its allreduce alone, the smallest allreduce, and VecScale.
std::string iterate_and_reduce(const Model& /*model*/, Splitting& splitting,
                               const GridVector& iterate, Index moments) {
  const auto each = [](const auto& work) {
    const int count = std::clamp(static_cast<int>(0.02 / seconds_for(work)), 1, 200);
    std::vector<double> rounds(15);
    for (double& seconds : rounds) {
      seconds = seconds_for([&] {
                  for (int k = 0; k < count; ++k) work();
                }) /
                count;
    }
    return median(rounds);
  };
  const auto allreduce = [&](Index size) {
    TallyExchange exchange(MPI_COMM_WORLD, size);
    Tally tally{Vector::Zero(size), 0, 0, {}};
    return each([&] { exchange.combine(tally); });
  };
  const double iteration = each([&] { splitting.apply({}); }), own = allreduce(moments),
               least = allreduce(0);
  const double scale = each([&] { scale_in_place(iterate); });
  return fmt::format(
      R"({{"rows": {}, "numbers": {}, "iteration": {}, "allreduce": {}, "latency": {}, "scale": {}}})",
      iterate.controls(), moments + MixedReduction::maxima, iteration, own, least, scale);
}

template <typename Measure>
std::string with_splitting(const ProblemFile& file, const Measure& measure) {
  const Models models(file.problem, file.options, Scheme::whole);
  const Model& model = *models.energy;
  const Grid grid(model.stretch_ends(), file.options.grid);
  if (models.general) {
    const auto divided =
        DividedGrid::of(MPI_COMM_WORLD, *models.general, grid, file.options.metric);
    GridVector iterate = divided->make_iterate(MPI_COMM_WORLD);
    GeneralSplitting splitting(*models.general, *divided, iterate, file.options);
    splitting.prime();
    return measure(model, splitting, iterate, splitting.message_size());
  }
  const AdjointSpace space(MPI_COMM_WORLD, model, {}, solver_tolerance);
  const Discretisation discretisation(space, grid);
  GridVector iterate(MPI_COMM_WORLD, grid.nodes(), model.controls());
  FusedSplitting splitting(discretisation, iterate, file.options.gamma);
  splitting.prime();
  return measure(model, splitting, iterate, space.dimension());
}

}  // namespace

std::string time_solve(const ProblemFile& file, double budget) {
  double fastest = infinity;
  double spent = 0, largest_control = 0;
  Result best;
  do {
    Result result;
    const double seconds =
        seconds_for([&] { result = solve(MPI_COMM_WORLD, file.problem, file.options); });
    spent += seconds;
    if (seconds < fastest) {
      fastest = seconds;
      best = std::move(result);
      largest_control =
          peak(Vector::Map(best.solution.u.values.data(), std::ssize(best.solution.u.values)));
      best.solution = {};
    }
  } while (spent < budget);
  std::size_t switches = 0;
  for (const auto& times : best.switching_times) switches += times.size();
  const auto number = [](double value) {
    return std::isfinite(value) ? fmt::format("{}", value) : "null";
  };
  return fmt::format(
      R"({{"status": "{}", "objective": {}, "grid_objective": {}, "iterations": {}, "switches": {}, )"
      R"("seconds": {}, "setup": {}, "iterate": {}, "polish": {}, "certify": {}, "bytes": {}, )"
      R"("largest_control": {}, "steps": {}, "gap": {}}})",
      to_string(best.status), number(best.objective), number(best.grid_objective), best.iterations,
      switches, fastest, best.seconds.setup, best.seconds.iterate, best.seconds.polish,
      best.seconds.certify, peak_bytes(), number(largest_control), best.newton_iterations,
      number(best.certificate.duality_gap));
}

std::string time_sweep(const ProblemFile& file, const std::string& simd) {
  if (simd == "avx2") hwy::DisableTargets(HWY_AVX2 - 1);  // Better targets have lower bits.
  return with_splitting(file, race);
}

std::string time_iteration(const ProblemFile& file) {
  return with_splitting(file, iterate_and_reduce);
}

}  // namespace rachford::bench
