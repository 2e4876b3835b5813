#include <fmt/format.h>
#include <fmt/ranges.h>

#include <fstream>

#include "measurements.hpp"
#include "runtime/scramble.hpp"
#include "runtime/stopwatch.hpp"
#include "solver/sequence.hpp"

namespace rachford::bench {
namespace {

constexpr int loop_steps = 200;
/// A cold solve is timed at every step with this divisor.
constexpr int cold_every = 10;

/// Writes the usual program on the samples alone, as raw doubles: the sizes, and for each stage its
/// number of rows, its matrices and its vectors.
void write_program(const SampledModel& model, const Vector& start, std::ofstream& out) {
  const auto write = [&](const MatrixView& values) {
    const Matrix copy = values;
    out.write(reinterpret_cast<const char*>(copy.data()),
              static_cast<std::streamsize>(sizeof(double) * copy.size()));
  };
  const auto count = [&](Index value) { write(Vector::Constant(1, static_cast<double>(value))); };
  for (const Index size : {model.count(), model.form.states, model.form.controls}) count(size);
  write(start);
  for (Index k = 0; k <= model.count(); ++k) {
    const SampleStep& step = model.step(k);
    const StepShape& shape = *step.shape;
    count(shape.rows.rows());
    write(shape.root.transpose() * shape.root);
    write(shape.root.transpose() * step.misfit + step.price);
    write(Vector::Constant(1, step.misfit.squaredNorm() / 2 + step.rest.sum() + step.paid.sum()));
    write(shape.rows);
    write(step.lower - step.constants);
    write(step.upper - step.constants);
    if (k == model.count()) break;
    write(shape.transition);
    write(step.drift);
  }
}

}  // namespace

std::string time_loop(const ProblemFile& file, const std::string& path) {
  const double step = file.problem.sample_time.value_or(
      file.parameters.contains("h") ? file.parameters.at("h") : 1);
  const double noise = file.parameters.contains("noise") ? file.parameters.at("noise") : 0;
  Sequence::FindFeatures features;
  MovingFeatures moving(file);
  if (file.interpretation) features = [&](Problem& problem) { moving.set(problem); };
  Sequence sequence(file.problem, file.options, features);
  std::ofstream programs(path, std::ios::binary);
  std::vector<double> seconds, cold_seconds, at_seconds, objectives;
  std::vector<std::vector<double>> starts;
  std::vector<std::string> statuses;
  Changes changes{file.problem.x0, file.problem.t0};
  for (int k = 0; k < loop_steps; ++k) {
    const double t0 = file.problem.t0 + k * step;
    changes.t0 = t0;
    const Stopwatch clock;
    const std::shared_ptr<const Resolved> answer = sequence.solve(changes);
    seconds.push_back(clock.seconds());
    statuses.push_back(fmt::format("\"{}\"", to_string(answer->status)));
    if (answer->status != Status::optimal) break;
    objectives.push_back(answer->objective);
    const Stopwatch sampling;
    const Solution next = answer->at({t0 + step});
    at_seconds.push_back(sampling.seconds());
    starts.emplace_back();
    PartialState& start = changes.x0.emplace(sequence.problem().x0);
    for (std::size_t i = 0; i < start.size(); ++i) {
      starts.back().push_back(start[i].value_or(0));
      const std::uint64_t bits = scramble(scramble_stride * (k * start.size() + i + 1));
      start[i] = next.x(0, i) + noise * (std::ldexp(static_cast<double>(bits), -63) - 1);
    }
  }
  // Apart from the loop, whose caches they would clear.
  for (int k = 0; k < std::ssize(starts); ++k) {
    Problem problem = moved_to(file.problem, file.problem.t0 + k * step);
    moving.set(problem);
    problem.x0.assign(starts[k].begin(), starts[k].end());
    if (is_sampled(problem)) {
      const SampledModel model(problem);
      write_program(model, model.form.start_of(problem), programs);
    }
    if (k % cold_every != 0) continue;
    const Stopwatch clock;
    Sequence(std::move(problem), file.options).solve({});
    cold_seconds.push_back(clock.seconds());
  }
  return fmt::format(
      R"({{"step": {}, "seconds": {}, "cold_seconds": {}, "at_seconds": {}, "objectives": {}, "starts": {}, "statuses": [{}]}})",
      step, seconds, cold_seconds, at_seconds, objectives, starts, fmt::join(statuses, ", "));
}

}  // namespace rachford::bench
