#include <mutex>

#include "bindings.hpp"
#include "call.hpp"
#include "document.hpp"
#include "input/problem_file/schema.hpp"
#include "input/problem_file/shared_problem.hpp"
#include "memory_group.hpp"
#include "outcome.hpp"
#include "solver/sequence.hpp"

namespace rachford::python {
namespace {

/// One answer of a Resolver.
struct Resolution {
  std::shared_ptr<const Resolved> answer;
  Options options;
  double t0, tf;
  std::optional<PartialState> moved_start;
};

void read_entries(nb::handle numbers, PartialState& state) {
  state = nb::cast<PartialState>(numbers);
}

template <typename Entry>
void read_entries(nb::handle numbers, std::vector<Entry>& entries) {
  for (const nb::handle number : numbers) entries.emplace_back(nb::cast<double>(number));
}

/// A Sequence on a problem file, whose tables and expressions follow the horizon.
class Resolver {
 public:
  Resolver(const ProblemFile& file, nb::handle settings)
      : sequence_(file.problem, with_settings(file.options, settings), features_of(file)) {}

  /// `values` has the entries of each key that changes, with None for a free one.
  Resolution solve(const nb::dict& values, std::optional<double> t0) {
    Changes changes{.t0 = t0};
    std::vector<std::string> keys;
    for (const auto [name, numbers] : values) {
      const auto key = nb::cast<std::string>(name);
      for_each_change([&, given = numbers](const char* own, auto change, auto /*member*/) {
        if (key == own) read_entries(given, (changes.*change).emplace());
      });
      if (key != "x0" && key != "u0") keys.push_back(input::whole_key(key).value_or(key));
    }
    return released([&] {
      const std::lock_guard lock(mutex_);
      const std::set<std::string> before = *replaced_;
      replaced_->insert(keys.begin(), keys.end());
      try {
        return resolution_of(sequence_.solve(changes));
      } catch (const InputError&) {
        *replaced_ = before;
        throw;
      }
    });
  }

  Resolution solve_model(const ProblemFile& file) {
    return released([&] {
      const std::lock_guard lock(mutex_);
      const auto before = replaced_;
      try {
        return resolution_of(locating_errors(
            file, [&] { return sequence_.solve(file.problem, features_of(file)); }));
      } catch (const InputError&) {
        replaced_ = before;
        throw;
      }
    });
  }

 private:
  Sequence::FindFeatures features_of(const ProblemFile& file) {
    replaced_ = std::make_shared<std::set<std::string>>();
    if (!file.interpretation) return {};
    return [features = MovingFeatures(file), first_t0 = file.problem.t0,
            replaced = replaced_](Problem& problem) mutable {
      // The file has them for its own horizon.
      if (problem.t0 != first_t0) features.set(problem, *replaced);
    };
  }

  [[nodiscard]] Resolution resolution_of(std::shared_ptr<const Resolved> answer) const {
    return {std::move(answer), sequence_.options(), sequence_.t0(), sequence_.tf(),
            sequence_.moved_start()};
  }

  std::shared_ptr<std::set<std::string>> replaced_;  // The file's keys that numbers have replaced.
  Sequence sequence_;
  std::mutex mutex_;
};

}  // namespace

void bind_solver(nb::module_& core) {
  nb::class_<Resolution>(core, "Resolution")
      .def_prop_ro("status", [](const Resolution& own) { return to_string(own.answer->status); })
      .def_prop_ro("objective", [](const Resolution& own) { return own.answer->objective; })
      .def_ro("t0", &Resolution::t0)
      .def_ro("moved_start", &Resolution::moved_start)
      .def("at",
           [](const Resolution& own, const Numbers<1>& times) {
             std::vector<double> copy(times.data(), times.data() + times.size());
             return samples_of(released(
                 [&] { return own.answer->at(within_horizon(std::move(copy), own.t0, own.tf)); }));
           })
      .def("outcome", [](const Resolution& own) {
        Outcome outcome;
        outcome.options = own.options;
        outcome.result = released([&] { return own.answer->result(own.options.samples); });
        return outcome;
      });
  nb::class_<Resolver>(core, "Resolver")
      .def(nb::init<const ProblemFile&, nb::handle>())
      .def("solve", &Resolver::solve, nb::arg(), nb::arg().none())
      .def("solve_model", &Resolver::solve_model);
}

}  // namespace rachford::python
