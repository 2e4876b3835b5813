#include "engines/energy_engine.hpp"

#include "certificate/energy/condensed/lifting.hpp"
#include "certificate/energy/figures.hpp"
#include "engines/dual/dual_solver.hpp"
#include "engines/splitting/energy_run.hpp"
#include "runtime/collective.hpp"

namespace rachford {
namespace {

/// Collective. DR's iterate at the nodes against u + ((1 − γ)/γ) w / r, each control over its peak.
/// Rank 0 has `phi`, and gets the answer.
double fixed_point_residual(const GridVector& iterate, std::span<const std::int64_t> nodes,
                            const Series& phi) {
  // The iterate is gathered in parts of this many values, which stay in the cache.
  constexpr Index part = 1 << 14;
  const Index controls = iterate.controls(), count = std::ssize(nodes);
  const bool has_phi = count > 0 && std::ssize(phi.values) == count * controls;
  const Index stride = std::max<Index>(part / controls, 1);
  Vector sizes = Vector::Zero(controls), misses = sizes;
  for (Index first = 0; first < count; first += stride) {
    const std::vector<double> gathered =
        iterate.gather(nodes.subspan(first, std::min(stride, count - first)));
    for (Index i = 0; has_phi && i < controls; ++i) {
      double size = 0, miss = 0, sum = 0;  // Only the sum keeps a NaN.
      for (Index k = i; k < std::ssize(gathered); k += controls) {
        const double exact = phi.values[first * controls + k], off = std::abs(exact - gathered[k]);
        size = std::max(size, std::abs(exact));
        miss = std::max(miss, off);
        sum += off;
      }
      sizes[i] = std::max(sizes[i], size);
      misses[i] = worse(misses[i], std::isnan(sum) ? sum : miss);
    }
  }
  if (!has_phi) return not_a_number;
  sizes = sizes.cwiseMax(1e-8 * peak(sizes));
  double largest = 0;
  for (Index i = 0; i < controls; ++i) largest = worse(largest, ratio(misses[i], sizes[i]));
  return largest;
}

class EnergyEngine : public Engine {
 public:
  explicit EnergyEngine(const Task& task)
      : task_(task),
        condensation_(task.models.large
                          ? std::make_unique<Condensation>(task.comm, *task.models.large)
                          : nullptr),
        dual_(task.comm, condensation_ ? condensation_->model() : task.models.energy,
              condensation_ ? condensation_->parts() : task.models.parts, task.grid != nullptr) {
    require_agreement(task.comm,
                      {static_cast<std::size_t>(dual_.dimension()), dual_.is_unreachable()});
    if (task.grid != nullptr && !dual_.is_unreachable())
      run_ = std::make_unique<EnergyRun>(task.comm, *dual_.whole_space(), *task.grid, task.options,
                                         task.clock);
  }

  [[nodiscard]] EngineSizes sizes() const override {
    return {dual_.segments(), dual_.pieces(), dual_.dimension(), run_ ? integrator() : ""};
  }
  [[nodiscard]] GridRun* grid_run() const override { return run_.get(); }
  void start_from(const Sketch& sketch) override { dual_.start_from(sketch); }
  [[nodiscard]] double growth() const override {
    return condensation_ ? condensation_->growth() : 1;
  }

  Result conclude(bool polish, const Grid& grid, const std::vector<std::int64_t>& nodes,
                  Effort& effort) override {
    effort.certifying([&] { dual_.prepare_certificate(task_.options.certificate_tolerance); });
    const Vector y = run_ ? run_->dual() : Vector();
    Judgement judgement;
    Result& result = judgement.result;
    on_root(task_.comm, [&] {
      if (run_) dual_.start_from(y);
      result = dual_.conclude(polish, grid.times(nodes), task_.options.gamma, effort);
    });
    if (condensation_) effort.certifying([&] { lift(task_.comm, *condensation_, judgement); });
    const double residual =
        run_ ? fixed_point_residual(run_->iterate(), nodes, result.solution.phi) : not_a_number;
    if (!result.infeasibility) result.certificate.fixed_point_residual = residual;
    return std::move(result);
  }

 private:
  [[nodiscard]] const char* integrator() const {
    const Flow& flow = dual_.whole_space()->flow();
    if (condensation_) return "Galerkin steps";
    if (flow.exponentials() == 0) return "CVODES";
    return flow.exponentials() < flow.segment_count() ||
                   task_.options.projector == Projector::shooting
               ? "CVODES and matrix exponentials"
               : "matrix exponentials";
  }

  const Task task_;
  std::unique_ptr<Condensation> condensation_;
  DualSolver dual_;
  std::unique_ptr<EnergyRun> run_;
};

}  // namespace

std::unique_ptr<Engine> make_energy_engine(const Task& task) {
  return std::make_unique<EnergyEngine>(task);
}

}  // namespace rachford
