#pragma once

#include <concepts>
#include <map>
#include <string>
#include <vector>

#include "model/result_fields.hpp"
#include "model/rows.hpp"
#include "model/validate.hpp"
#include "study/convergence.hpp"

// Where each thing lies in a file. A Group is an hdf5::Group, or whatever has its create(), set()
// and write(), as the memory behind a result in Python does.

namespace rachford {

/// The groups of one result, each opened or created when it is first asked for.
template <typename Group>
class ResultGroups {
 public:
  ResultGroups(const Group& root, Group (Group::*get)(const std::string&) const)
      : root_(root), get_(get) {}

  const Group& of(const ResultField& field) {
    const std::string name = field.stored_in;
    if (name.empty()) return root_;
    if (!opened_.contains(name)) opened_.emplace(name, (root_.*get_)(name));
    return opened_.at(name);
  }

  [[nodiscard]] bool lacks(const ResultField& field) {
    if (*field.stored_in != '\0' && !root_.has(field.stored_in)) return true;
    return !of(field).has(field.name) && !of(field).has_attribute(field.name);
  }

 private:
  const Group& root_;
  Group (Group::*get_)(const std::string&) const;
  std::map<std::string, Group> opened_;
};

/// Numbers and texts are attributes, and lists are datasets.
template <typename Group>
struct ResultWriter {
  ResultGroups<Group>& groups;

  template <typename Value>
  void operator()(const ResultField& field, const Value& value) const {
    // A later addition that doesn't apply is left out, as in the files of earlier releases.
    if constexpr (std::same_as<Value, Series>) {
      if (!field.in_every_file && value.values.empty()) return;
    } else if constexpr (requires { value.empty(); }) {
      if (!field.in_every_file && value.empty()) return;
    }
    write(groups.of(field), field.name, value);
  }

  void operator()(const ResultField& /*field*/, const std::optional<Infeasibility>& proof) const {
    if (proof) for_each_field_of_proof(*proof, *this);
  }

  static void write(const Group& in, const char* name, std::integral auto value) {
    in.set(name, std::int64_t{value});
  }
  static void write(const Group& in, const char* name, double value) { in.set(name, value); }
  static void write(const Group& in, const char* name, const std::string& text) {
    in.set(name, text);
  }
  static void write(const Group& in, const char* name, Status status) {
    in.set(name, to_string(status));
  }
  static void write(const Group& in, const char* name, Claim claim) {
    in.set(name, claim_name(claim));
  }
  static void write(const Group& in, const char* name, const Series& series) {
    in.write(name, series);
  }
  static void write(const Group& in, const char* name, const std::vector<double>& values) {
    in.write(name, values);
  }

  static void write(const Group& in, const char* name,
                    const std::vector<std::vector<double>>& lists) {
    std::vector<double> times;
    std::vector<std::int64_t> counts;
    for (const std::vector<double>& list : lists) {
      times.insert(times.end(), list.begin(), list.end());
      counts.push_back(std::ssize(list));
    }
    in.write(name, times);
    in.write("switching_counts", counts);
  }

  static void write(const Group& in, const char* name,
                    const std::vector<ConstraintReport>& reports) {
    std::vector<std::string> names, sides;
    std::vector<double> sensitivities, errors, excesses, peaks;
    std::vector<std::int64_t> counts;
    Series active{2, {}};
    for (const ConstraintReport& report : reports) {
      names.push_back(report.name);
      sides.push_back(report.side);
      sensitivities.push_back(report.sensitivity);
      errors.push_back(report.sensitivity_error);
      excesses.push_back(report.excess);
      peaks.push_back(report.peak);
      counts.push_back(std::ssize(report.active));
      for (const auto& [from, to] : report.active)
        active.values.insert(active.values.end(), {from, to});
    }
    const Group list = in.create(name);
    list.write("name", names);
    list.write("side", sides);
    list.write("sensitivity", sensitivities);
    list.write("sensitivity_error", errors);
    list.write("excess", excesses);
    list.write("peak", peaks);
    list.write("active", active);
    list.write("active_counts", counts);
  }
};

template <typename Group>
void lay_out_result(const Group& root, const Result& result) {
  ResultGroups<Group> groups(root, &Group::create);
  for_each_field(result, ResultWriter<Group>{groups});
}

/// The names in /problem, and its targets.
template <typename Group>
void lay_out_labels(const Group& group, const Problem& problem) {
  group.write("states", state_names(problem));
  group.write("controls", control_names(problem));
  group.write("conditions", condition_names(problem));
  if (const auto rows = path_row_names(problem); !rows.empty()) group.write("rows", rows);
  group.write("targets", targets_of(problem));
}

/// The columns that studies and sweeps share.
template <typename Group>
void lay_out_rows(const Group& group, const std::vector<Row>& rows) {
  group.write("case", column(rows, &Row::index));
  group.write("label", column(rows, &Row::label));
  group.write("value", column(rows, &Row::value));
  group.write("status", column(rows, &Row::status));
  group.write("objective", column(rows, &Row::objective));
  group.write("grid_objective", column(rows, &Row::grid_objective));
  group.write("iterations", column(rows, &Row::iterations));
  group.write("newton_iterations", column(rows, &Row::newton_iterations));
  group.write("seconds", column(rows, &Row::seconds));
  std::string lines;
  for (const Row& row : rows) lines.append(row.json).push_back('\n');
  group.write_bytes("json", lines);
}

/// A study's errors, beside those in `columns`, and its orders.
template <typename Group>
void lay_out_errors(const Group& root, const Group& columns, const std::vector<Row>& rows,
                    double reference) {
  root.set("reference_objective", reference);
  const Group orders = root.create("observed_order");
  for (std::size_t i = 0; i < quantities.size(); ++i) {
    const std::string name = quantities[i];
    orders.set(name, observed_orders(rows).at(i));
    columns.write(name + "_error", column(rows, [&](auto& row) { return row.errors[i].absolute; }));
    columns.write(name + "_relative_error",
                  column(rows, [&](auto& row) { return row.errors[i].relative; }));
    columns.write(name + "_limited_by", column(rows, [&](auto& row) -> std::string {
                    return limit_name(row.errors[i].limit);
                  }));
  }
}

}  // namespace rachford
