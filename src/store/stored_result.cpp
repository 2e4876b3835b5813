#include "store/stored_result.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <concepts>
#include <map>

#include "model/result_fields.hpp"
#include "store/layout.hpp"

namespace rachford {
namespace {

using hdf5::Error;
using hdf5::Group;

using Groups = ResultGroups<Group>;

class Reader {
 public:
  Reader(Groups& groups, std::size_t states, std::size_t controls)
      : groups_(groups), states_(states), controls_(controls) {}

  template <typename Value>
  void operator()(const ResultField& field, Value& value) const {
    if (field.in_every_file || !groups_.lacks(field)) {
      read(groups_.of(field), field, value);
    } else if constexpr (std::same_as<Value, double>) {
      value = std::nan("");
    }
  }

  void operator()(const ResultField& field, std::optional<Infeasibility>& proof) const {
    if (groups_.of(field).has(field.name)) for_each_field_of_proof(proof.emplace(), *this);
  }

 private:
  template <std::integral Number>
  static void read(const Group& in, const ResultField& field, Number& value) {
    value = static_cast<Number>(in.integer(field.name));
  }
  static void read(const Group& in, const ResultField& field, double& value) {
    value = in.number(field.name);
  }
  static void read(const Group& in, const ResultField& field, std::string& text) {
    text = in.text(field.name);
  }

  static void read(const Group& in, const ResultField& field, Status& status) {
    status = one_of(in, field, "status", to_string,
                    {Status::optimal, Status::infeasible, Status::inaccurate,
                     Status::iteration_limit, Status::interrupted});
  }

  static void read(const Group& in, const ResultField& field, Claim& claim) {
    claim = one_of(in, field, "claim", claim_name,
                   {Claim::optimal, Claim::bounds, Claim::unreachable, Claim::constraints});
  }

  void read(const Group& in, const ResultField& field, std::vector<double>& values) const {
    in.read(field.name, values);
    require_length(in.path_of(field.name), values.size(), field.extent);
  }

  void read(const Group& in, const ResultField& field, Series& series) const {
    in.read(field.name, series);
    if (series.values.empty() || fits(series.columns, field.extent)) return;
    throw Error(fmt::format("{} is {} × {} instead of {} columns wide", in.path_of(field.name),
                            series.rows(), series.columns, size_of(field.extent)));
  }

  void read(const Group& in, const ResultField& field,
            std::vector<std::vector<double>>& lists) const {
    std::vector<double> times;
    std::vector<std::int64_t> counts;
    in.read(field.name, times);
    in.read("switching_counts", counts);
    require_length(in.path_of("switching_counts"), counts.size(), field.extent);
    auto next = times.begin();
    for (const std::int64_t count : counts) {
      if (count < 0 || count > times.end() - next) {
        throw Error(in.path_of("switching_counts") + " does not fit switching_times");
      }
      lists.emplace_back(next, next + count);
      next += count;
    }
  }

  static void read(const Group& in, const ResultField& field,
                   std::vector<ConstraintReport>& reports) {
    const Group list = in.open(field.name);
    std::vector<std::string> names, sides;
    std::vector<double> sensitivities;
    std::vector<std::int64_t> counts;
    Series active;
    list.read("name", names);
    list.read("side", sides);
    list.read("sensitivity", sensitivities);
    const auto added_later = [&](const char* name) {
      std::vector<double> values(names.size(), std::nan(""));
      if (list.has(name)) list.read(name, values);
      return values;
    };
    const std::vector<double> errors = added_later("sensitivity_error"),
                              excesses = added_later("excess"), peaks = added_later("peak");
    list.read("active", active);
    list.read("active_counts", counts);
    bool fits = sides.size() == names.size() && sensitivities.size() == names.size() &&
                errors.size() == names.size() && excesses.size() == names.size() &&
                peaks.size() == names.size() && counts.size() == names.size() &&
                (active.values.empty() || active.columns == 2);
    for (std::size_t i = 0, row = 0; fits && i < names.size(); ++i) {
      reports.push_back(
          {names[i], sides[i], {}, sensitivities[i], errors[i], excesses[i], peaks[i]});
      fits = static_cast<std::size_t>(counts[i]) <= active.rows() - row;
      for (std::int64_t k = 0; fits && k < counts[i]; ++k, ++row) {
        reports.back().active.push_back({active(row, 0), active(row, 1)});
      }
    }
    if (!fits) throw Error(in.path_of(field.name) + " has lists that don't fit each other");
  }

  template <typename Choice>
  static Choice one_of(const Group& in, const ResultField& field, const char* noun,
                       const char* (*name_of)(Choice), std::initializer_list<Choice> choices) {
    const std::string name = in.text(field.name);
    for (const Choice choice : choices) {
      if (name == name_of(choice)) return choice;
    }
    throw Error(fmt::format("{} is \"{}\", which is not a {}", in.path_of(field.name), name, noun));
  }

  [[nodiscard]] std::size_t size_of(Extent extent) const {
    return extent == Extent::states ? states_ : controls_;
  }
  [[nodiscard]] bool fits(std::size_t size, Extent extent) const {
    return (extent != Extent::states && extent != Extent::controls) || size == size_of(extent);
  }

  /// What doesn't apply to a result is stored empty.
  void require_length(const std::string& path, std::size_t length, Extent extent) const {
    if (length == 0 || fits(length, extent)) return;
    throw Error(fmt::format("{} has {} entries instead of {}", path, length, size_of(extent)));
  }

  Groups& groups_;
  std::size_t states_, controls_;
};

void require_times(const std::string& path, const std::vector<double>& times) {
  const auto finite = [](double time) { return std::isfinite(time); };
  if (!std::ranges::all_of(times, finite) || !std::ranges::is_sorted(times)) {
    throw Error(path + " does not hold ascending times");
  }
}

void require_rows(const std::string& path, const Series& series, std::size_t rows) {
  if (series.values.empty() || series.rows() == rows) return;
  throw Error(fmt::format("{} is {} × {} instead of {} × {}", path, series.rows(), series.columns,
                          rows, series.columns));
}

/// The lengths that one field sets for another.
void check_lengths(const Group& group, const Result& result) {
  require_times(group.path_of("solution/t"), result.solution.t);
  for (const SolutionSeries& series : solution_series) {
    require_rows(group.path_of("solution/") + series.name, result.solution.*series.member,
                 result.solution.t.size());
  }
  const Witness& witness = result.witness;
  require_times(group.path_of("certificate/elapsed"), witness.elapsed);
  require_rows(group.path_of("certificate/x"), witness.x, witness.elapsed.size());
  require_rows(group.path_of("certificate/p"), witness.p,
               std::max<std::size_t>(witness.elapsed.size(), 1) - 1);
  const auto& [steps, relative_steps] = result.history;
  if (steps.size() != relative_steps.size() ||
      (!steps.empty() && std::ssize(steps) != result.iterations)) {
    throw Error(group.path_of("history") + " does not have one entry per iteration");
  }
}

}  // namespace

void write_result(const Group& group, const Result& result) { lay_out_result(group, result); }

Result read_result(const Group& group, std::size_t states, std::size_t controls) {
  Groups groups(group, &Group::open);
  Result result;
  for_each_field(result, Reader(groups, states, controls));
  for (const auto& [name, part, in_every_file] : cost_figures) {
    // Earlier releases had no such terms.
    if (!in_every_file && !std::isnan(result.cost_parts.control) &&
        groups.lacks({name, "cost_parts", nullptr}))
      result.cost_parts.*part = 0;
  }
  check_lengths(group, result);
  return result;
}

}  // namespace rachford
