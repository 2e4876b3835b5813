#include "ode/segments.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "model/limits.hpp"
#include "ode/integrator.hpp"
#include "rachford/error.hpp"
#include "runtime/collective.hpp"
#include "runtime/memory.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// One integration.
struct Task {
  const Cell* cell;
  std::shared_ptr<const Spectrum> spectrum;
  double back, length;
  std::vector<Transition> transitions = {};
};

/// A planned segment, which its task may yet halve.
struct Slot {
  const Cell* cell;
  double begin, end;
  std::size_t task;
};

class Planner {
 public:
  Planner(const Model& model, std::span<const double> knots)
      : model_(model), rounding_(4 * epsilon * model.duration()), data_(model.constants()) {
    auto knot = knots.begin();
    for (const Cell& cell : model.cells()) {
      enter(cell);
      double begin = cell.begin;
      for (; knot != knots.end() && *knot < cell.end - rounding_; ++knot) {
        if (*knot > begin + rounding_) cut(cell, std::exchange(begin, *knot), *knot);
      }
      cut(cell, begin, cell.end);
    }
  }

  std::vector<Task> tasks;
  std::vector<Slot> slots;

 private:
  /// Cells with the same constant A share a spectrum, and their tasks.
  void enter(const Cell& cell) {
    const bool constant = !model_.a_varies_in(cell);
    model_.evaluate(cell, 0, data_);
    if (!constant || shared_a_.size() == 0 || data_.a() != shared_a_) {
      spectrum_ = std::make_shared<Spectrum>(spectrum_of(model_, cell));
      first_shared_ = tasks.size();
    }
    shared_a_ = constant ? Matrix(data_.a()) : Matrix();
  }

  void cut(const Cell& cell, double begin, double end) {
    const double count = count_segments(*spectrum_, end - begin, Model::varies_in(cell));
    if (!(count + static_cast<double>(slots.size()) <= limits::segments)) {
      throw InputError(
          fmt::format(
              "dynamics.A has modes too fast for the horizon: it needs {:.3g} segments, and "
              "the limit is {}; shorten the horizon, or drop fast undamped modes",
              count + static_cast<double>(slots.size()), limits::segments),
          "dynamics.A");
    }
    const double length = (end - begin) / count;
    for (int k = 1; k <= count; ++k) {
      const double to = k == count ? end : begin + k * length;
      slots.push_back({&cell, begin + (k - 1) * length, to, task_for(cell, cell.end - to, length)});
    }
  }

  std::size_t task_for(const Cell& cell, double back, double length) {
    constexpr std::size_t recent = 64;
    const std::size_t first =
        std::max(first_shared_, tasks.size() - std::min(tasks.size(), recent));
    for (std::size_t k = first; k < tasks.size() && shared_a_.size() > 0; ++k) {
      const bool same_length =
          std::abs(tasks[k].length - length) <= std::min(rounding_, 1e-10 * length);
      if (same_length && Model::varies_in(*tasks[k].cell) == Model::varies_in(cell)) return k;
    }
    tasks.push_back({&cell, spectrum_, back, length});
    return tasks.size() - 1;
  }

  const Model& model_;
  double rounding_;
  Coefficients data_;
  Matrix shared_a_;
  std::shared_ptr<const Spectrum> spectrum_;
  std::size_t first_shared_ = 0;
};

void require_room(MPI_Comm comm, const Model& model, const Planner& plan) {
  const auto n = static_cast<double>(model.states());
  const auto m = static_cast<double>(model.controls());
  const double numbers = static_cast<double>(plan.tasks.size()) * legendre::terms * n * (n + m);
  require_memory(comm, 8 * numbers, "dynamics.A",
                 fmt::format("with {} states and {} segments", n, plan.slots.size()),
                 "shorten the horizon, or reduce the model");
}

void share(MPI_Comm comm, Index n, std::vector<Transition>& transitions, int owner) {
  std::size_t count = transitions.size();
  broadcast(comm, count, owner);
  transitions.resize(count);
  const auto share_matrix = [&](Matrix& matrix, Index columns) {
    matrix.resize(n, columns);
    broadcast_bytes(comm, matrix.data(), sizeof(double) * matrix.size(), owner);
  };
  for (Transition& transition : transitions) {
    broadcast(comm, transition.cuts, owner);
    transition.at_nodes.resize(transition.cuts.size() - 1);
    for (Matrix& piece : transition.at_nodes) share_matrix(piece, legendre::terms * n);
    share_matrix(transition.across, n);
    share_matrix(transition.sizes, n);
    broadcast(comm, transition.by_exponential, owner);
  }
}

}  // namespace

std::vector<double> plan_knots(const Model& model) {
  const Planner plan(model, {});
  std::vector<double> knots{0};
  for (const Slot& slot : plan.slots) knots.push_back(slot.end);
  return knots;
}

std::vector<Segment> integrate_segments(MPI_Comm comm, const Model& model,
                                        std::span<const double> knots, double tolerance,
                                        ConstantPlant method) {
  std::optional<Planner> plan;
  together(comm, [&] { plan.emplace(model, knots); });
  require_agreement(comm, {plan->tasks.size(), plan->slots.size()});
  require_room(comm, model, *plan);
  std::vector<Task>& tasks = plan->tasks;
  const auto ranks = static_cast<std::size_t>(size_of(comm));
  together(comm, [&] {
    for (std::size_t k = rank_of(comm); k < tasks.size(); k += ranks) {
      Task& task = tasks[k];
      progress("the adjoint equation", static_cast<double>(k) / static_cast<double>(tasks.size()));
      try {
        task.transitions = integrate_transitions(model, *task.cell, *task.spectrum, task.back,
                                                 task.length, tolerance, method);
      } catch (const IntegrationError& error) {
        throw IntegrationError(fmt::format("{} on the adjoint equation near t = {:.10g}",
                                           error.what(), model.t0() + task.cell->end - task.back));
      }
    }
  });

  std::vector<std::vector<std::shared_ptr<const Transition>>> shared(tasks.size());
  for (std::size_t k = 0; k < tasks.size(); ++k) {
    if (ranks > 1) share(comm, model.states(), tasks[k].transitions, static_cast<int>(k % ranks));
    for (Transition& transition : tasks[k].transitions) {
      shared[k].push_back(std::make_shared<Transition>(std::move(transition)));
    }
  }
  std::vector<Segment> segments;
  for (const Slot& slot : plan->slots) {
    const double rate = spectral_radius(*tasks[slot.task].spectrum);
    double begin = slot.begin;
    for (const auto& transition : shared[slot.task]) {
      const double end =
          transition == shared[slot.task].back() ? slot.end : begin + transition->cuts.back();
      segments.push_back({std::exchange(begin, end), end, slot.cell, rate, transition, {}});
      segments.back().rings = !model.a_varies_in(*slot.cell) &&
                              rings(*tasks[slot.task].spectrum, segments.back().length());
    }
  }
  return segments;
}

}  // namespace rachford
