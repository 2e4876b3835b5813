#include "commands/sweep_cases.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "commands/table.hpp"
#include "input/problem_file/shared_problem.hpp"
#include "model/general.hpp"
#include "report/study_json.hpp"
#include "runtime/collective.hpp"
#include "solver/phased_solve.hpp"
#include "store/checksum.hpp"
#include "study/sweep.hpp"

namespace rachford {
namespace {

constexpr std::int64_t most_checked = 200;
/// A row keeps no samples but w at a few times, which are interpolated between these.
constexpr std::int64_t most_samples = 1001;

class StopPoller : public Observer {
 public:
  explicit StopPoller(const std::function<bool()>& should_stop) : should_stop_(should_stop) {}
  Requests requests() override { return {.stop = should_stop_()}; }

 private:
  const std::function<bool()>& should_stop_;
};

}  // namespace

SweepCases::SweepCases(const Invocation& invocation, Variation variation)
    : variation_(std::move(variation)), overrides_(invocation.overrides) {
  on_root(invocation.comm, [&] { read_files(invocation.input); });
  broadcast(invocation.comm, source_);
  check_sample(invocation.comm);
}

void SweepCases::read_files(const std::string& path) {
  for (std::int64_t index = 0; index < count(); ++index) {
    if (index > 0 && as_number(variation_.values[index])) continue;  // It names no data file.
    try {
      ProblemSource source = read_problem_source(path, overrides_of(index));
      source.files.merge(source_.files);
      source_ = std::move(source);
    } catch (const InputError& error) {
      throw naming_case(index, error);
    }
  }
}

void SweepCases::check_sample(MPI_Comm comm) const {
  const std::int64_t checked = std::min(count(), most_checked);
  together(comm, [&] {
    for (std::int64_t i = rank_of(comm); i < checked; i += size_of(comm)) {
      const std::int64_t index = checked == 1 ? 0 : i * (count() - 1) / (checked - 1);
      try {
        const ProblemFile file = parse(index);
        locating_errors(file, [&] { check(file.problem, file.options); });
      } catch (const InputError& error) {
        throw naming_case(index, error);
      }
    }
  });
}

std::vector<std::string> SweepCases::overrides_of(std::int64_t index) const {
  std::vector<std::string> overrides = overrides_;
  overrides.push_back(variation_.key + "=" + variation_.values[index]);
  return overrides;
}

InputError SweepCases::naming_case(std::int64_t index, const InputError& error) const {
  return InputError(
      fmt::format("with {}={}: {}", variation_.key, variation_.values[index], error.what()),
      error.key());
}

std::string SweepCases::identity() const {
  std::string identity =
      fmt::format("{}{}{}={}", result_identity(parse(0)), result_identity(parse(count() - 1)),
                  variation_.key, fmt::join(variation_.values, ","));
  for (const auto& entry : source_.files) identity += fmt::format(" {}", fingerprint(entry.second));
  return identity;
}

ProblemFile SweepCases::parse(std::int64_t index) const {
  return parse_problem(source_, overrides_of(index));
}

std::optional<std::string> SweepCases::solve(std::int64_t index,
                                             const std::function<bool()>& should_stop) const {
  const std::string& label = variation_.values[index];
  try {
    ProblemFile file = parse(index);
    file.options.samples = std::min(file.options.samples, most_samples);
    file.options.time_limit.reset();  // It limits the whole sweep.
    const Result result = locating_errors(file, [&] {
      if (file.options.method == Method::newton && is_general(file.problem))
        return continuation_.solve(std::make_shared<Problem>(file.problem), file.options)
            ->result(file.options.samples);
      // DR's iterations are a result, so each case starts as one solve would.
      StopPoller poller(should_stop);
      return solve_in_one(MPI_COMM_SELF, file.problem, file.options, poller);
    });
    if (result.status == Status::interrupted) return std::nullopt;
    return sweep_row_json(index, label, result, sample_w(result));
  } catch (const InputError& error) {
    return error_row_json(index, label, error.what());
  } catch (const std::runtime_error& error) {  // Or the sweep could never get past this case.
    return error_row_json(index, label, error.what());
  }
}

}  // namespace rachford
