#include "engines/element_engine.hpp"

#include "analysis/description.hpp"
#include "engines/element_solve.hpp"
#include "engines/splitting/general/restoration.hpp"
#include "engines/splitting/general_run.hpp"
#include "runtime/collective.hpp"

namespace rachford {
namespace {

class ElementEngine : public Engine {
 public:
  ElementEngine(const Task& task, ElementMethods methods) : task_(task), methods_(methods) {
    if (task.grid == nullptr) return;
    // The iterate is stored, and so speaks of the problem as the user gave it.
    together(task.comm, [&] {
      as_given_ = task.models.general->is_tuned()
                      ? std::make_shared<QuadraticModel>(*task.models.general_problem)
                      : task.models.general;
    });
    run_ =
        std::make_unique<GeneralRun>(task.comm, *as_given_, *task.grid, task.options, task.clock);
  }

  [[nodiscard]] EngineSizes sizes() const override {
    return run_ ? EngineSizes{0, run_->pieces(), 0, run_->integrator()} : EngineSizes();
  }
  [[nodiscard]] GridRun* grid_run() const override { return run_.get(); }

  void start_near(const Result& earlier) override {
    if (earlier.witness.claim == Claim::optimal && !earlier.witness.u.values.empty())
      earlier_ = StartingAnswer::from(earlier);
  }

  Result conclude(bool polish, const Grid& grid, const std::vector<std::int64_t>& nodes,
                  Effort& effort) override {
    Result result;
    // After a step of its own size, the iterate tells nothing. Only rank 0 has an earlier answer.
    bool hands_over =
        run_ && polish && !earlier_ && run_->last_step() < 1 && as_given_->norms().empty();
    broadcast(task_.comm, hands_over);
    Witness witness = run_ && (!polish || hands_over) ? run_->witness() : Witness();
    on_root(task_.comm, [&] {
      const std::vector<double> times = grid.times(nodes);
      if (polish) {
        if (hands_over) earlier_ = StartingAnswer{std::move(witness), run_->last_step()};
        const std::optional<StartingAnswer> start = std::exchange(earlier_, {});
        result = ElementAnswer(task_.models, methods_, task_.options, times, effort,
                               {start ? &*start : nullptr})
                     .describe(times);
        return;
      }
      effort.certifying([&] {
        GeneralCertifier certify(*task_.models.general, task_.options.certificate_tolerance);
        result = describe(examine_iterate(certify, witness), times, task_.options.gamma).result;
      });
    });
    return result;
  }

 private:
  /// If the rows are exceeded within the tolerance, it tries to move them inside their bounds.
  Examination examine_iterate(GeneralCertifier& certify, const Witness& witness) const {
    Examination as_it_is = certify(Witness(witness));
    const Violation& violation = as_it_is.violation;
    if (!(violation.local > row_give && violation.worst <= task_.options.certificate_tolerance))
      return as_it_is;
    Vector sizes(violation.row_sizes.size() + violation.point_sizes.size());
    sizes << violation.row_sizes, violation.point_sizes;
    // The move is right only where there is a multiplier, so the least one may fall short.
    for (const double factor : {2, 16}) {
      Examination moved = certify(
          moved_inside(witness, *as_given_, run_->scales(), factor * violation.worst * sizes));
      if (moved.certificate().passed) return moved;
    }
    return as_it_is;
  }

  const Task task_;
  ElementMethods methods_;
  std::shared_ptr<const QuadraticModel> as_given_;
  std::unique_ptr<GeneralRun> run_;
  std::optional<StartingAnswer> earlier_;
};

}  // namespace

std::unique_ptr<Engine> make_element_engine(const Task& task, ElementMethods methods) {
  return std::make_unique<ElementEngine>(task, methods);
}

}  // namespace rachford
