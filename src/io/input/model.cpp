#include "io/input/model.hpp"

#include <algorithm>
#include <filesystem>
#include <set>
#include <type_traits>

#include "expression/spelling.hpp"
#include "io/input/schema.hpp"
#include "io/input/text.hpp"
#include "problem/limits.hpp"

namespace rachford::input {
namespace {

using Kind = Value::Kind;

template <typename Entry>
using Rows = std::vector<std::vector<Entry>>;

/// Reads a number, a list, a list of rows or a data file as signals, numbers or state entries.
class ArrayReader {
 public:
  ArrayReader(Evaluator& evaluator, const ProblemSource& source)
      : evaluator_(evaluator), source_(source) {}

  /// A flat list is one column.
  template <typename Entry>
  Rows<Entry> matrix(const Field& field, std::size_t most_rows) {
    if (!field) return {};
    if (field.is(Kind::table)) return from_file<Entry>(field, most_rows);
    if (!field.is(Kind::list)) return {{entry<Entry>(field)}};
    if (field->items.empty()) field.fail("is empty; give its entries, or leave the key out");
    require_rows(field, field->items.size(), most_rows);
    const bool nested = field.entry(0).is(Kind::list);
    Rows<Entry> rows(field->items.size());
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const Field row = field.entry(i);
      if (row.is(Kind::list) != nested) row.fail("mixes rows and numbers; put every row in [ ]");
      if (!nested) rows[i].push_back(entry<Entry>(row));
      for (std::size_t j = 0; nested && j < row->items.size(); ++j) {
        rows[i].push_back(entry<Entry>(row.entry(j)));
      }
    }
    return rows;
  }

  /// A row or a column.
  template <typename Entry>
  std::vector<Entry> vector(const Field& field) {
    Rows<Entry> rows = matrix<Entry>(field, limits::segments);
    if (rows.size() == 1 && !rows[0].empty()) return std::move(rows[0]);
    std::vector<Entry> entries;
    for (std::vector<Entry>& row : rows) {
      if (row.size() != 1) {
        field.fail("is a {} × {} matrix; give one row or one column", rows.size(), row.size());
      }
      entries.push_back(std::move(row[0]));
    }
    return entries;
  }

  /// As vector(), where [] means none.
  std::vector<double> numbers(const Field& field) {
    if (field.is(Kind::list) && field->items.empty()) return {};
    return vector<double>(field);
  }

  PartialState state(const Field& field, std::size_t n) {
    if (evaluator_.is_keyword(field, "free")) return PartialState(n);
    return vector<std::optional<double>>(field);
  }

  /// E0 or Ef, where a flat list of n entries is one row.
  Rows<double> conditions(const Field& field, std::size_t n) {
    Rows<double> rows = matrix<double>(field, limits::conditions);
    const auto single = [](const std::vector<double>& row) { return row.size() == 1; };
    if (n == 1 || rows.empty() || !std::all_of(rows.begin(), rows.end(), single)) return rows;
    std::vector<double> row(rows.size());
    for (std::size_t i = 0; i < row.size(); ++i) row[i] = rows[i][0];
    return {row};
  }

 private:
  static void require_rows(const Field& field, std::size_t rows, std::size_t most) {
    if (rows > most) field.fail("has {} rows; the limit is {}", rows, most);
  }

  template <typename Entry>
  Entry entry(const Field& field) {
    if constexpr (std::is_same_v<Entry, Signal>) {
      return evaluator_.signal(field);
    } else if constexpr (std::is_same_v<Entry, double>) {
      return evaluator_.number(field);
    } else {
      return evaluator_.is_keyword(field, "free") ? Entry() : Entry(evaluator_.number(field));
    }
  }

  template <typename Entry>
  Rows<Entry> from_file(const Field& field, std::size_t most_rows) {
    field.reject(fmt::format("a list of at most {} rows in {}", most_rows, source_.path));
  }

  Evaluator& evaluator_;
  const ProblemSource& source_;
};

std::vector<std::string> read_names(const Field& field) {
  if (!field) return {};
  if (field.is(Kind::text)) return {field->text};
  if (!field.is(Kind::list)) field.reject("a list of names in quotes");
  std::vector<std::string> names;
  std::set<std::string_view> seen;
  for (std::size_t i = 0; i < field->items.size(); ++i) {
    const Field entry = field.entry(i);
    const std::string& name = entry.text();
    if (!seen.insert(name).second)
      entry.fail("has {} twice; give each its own name", excerpt(name));
    names.push_back(name);
  }
  return names;
}

/// A name goes into logs, column headers and C strings.
void require_printable(const Field& field, const std::string& name) {
  const auto is_control = [](unsigned char letter) { return letter < ' ' || letter == 0x7F; };
  if (trim(name).empty() || std::any_of(name.begin(), name.end(), is_control)) {
    field.fail("has the name {}; give one line of printable text", excerpt(name));
  }
}

std::string read_title(const Field& field, const std::string& path) {
  if (field) {
    if (field.text().find('\0') != std::string::npos) field.reject("printable text");
    return field.text();
  }
  const std::string stem = std::filesystem::path(path).stem();
  return is_utf8(stem) ? stem : "problem";
}

void read_dynamics(const Field& dynamics, ArrayReader& arrays, Problem& problem) {
  if (!dynamics["A"]) dynamics["A"].reject("an n × n matrix as a list of rows");
  if (!dynamics["B"]) dynamics["B"].reject("an n × m matrix as a list of rows");
  problem.A = arrays.matrix<Signal>(dynamics["A"], limits::states);
  problem.B = arrays.matrix<Signal>(dynamics["B"], limits::states);
  const std::size_t n = problem.A.size();
  // MATLAB and spreadsheets save a flat list as one line.
  if (dynamics["B"].is(Kind::table) && n > 1 && problem.B.size() == 1 && problem.B[0].size() == n) {
    const std::vector<Signal> column = std::move(problem.B[0]);
    problem.B.clear();
    for (const Signal& entry : column) problem.B.push_back({entry});
  }
  problem.c = arrays.vector<Signal>(dynamics["c"]);
  problem.states = read_names(dynamics["states"]);
  problem.controls = read_names(dynamics["controls"]);
  for (const std::string& name : problem.states) require_printable(dynamics["states"], name);
  const std::set<std::string_view> states(problem.states.begin(), problem.states.end());
  for (const std::string& name : problem.controls) {
    require_printable(dynamics["controls"], name);
    if (states.contains(name)) {
      dynamics["controls"].fail("has {}, which is also a state; rename one", excerpt(name));
    }
  }
}

}  // namespace

Problem read_model(const Field& root, Evaluator& evaluator, const ProblemSource& source) {
  ArrayReader arrays(evaluator, source);
  Problem problem;
  problem.name = read_title(root["name"], source.path);

  const Field horizon = root["horizon"];
  if (horizon["t0"]) problem.t0 = evaluator.number(horizon["t0"]);
  problem.tf = evaluator.number(horizon["tf"]);
  problem.breaks = arrays.numbers(horizon["breaks"]);

  read_dynamics(root["dynamics"], arrays, problem);
  const std::size_t n = problem.A.size();
  problem.r = arrays.vector<Signal>(root["cost"]["r"]);
  problem.lower = arrays.vector<Signal>(root["bounds"]["lower"]);
  problem.upper = arrays.vector<Signal>(root["bounds"]["upper"]);

  const Field boundary = root["boundary"];
  problem.x0 = arrays.state(boundary["x0"], n);
  problem.xf = arrays.state(boundary["xf"], n);
  problem.E0 = arrays.conditions(boundary["E0"], n);
  problem.Ef = arrays.conditions(boundary["Ef"], n);
  problem.e = arrays.numbers(boundary["e"]);
  const std::vector<Field> waypoints = waypoint_fields(root);
  if (waypoints.size() > limits::conditions) {
    root["waypoint"].fail("has {} entries; the limit is {}", waypoints.size(), limits::conditions);
  }
  for (const Field& waypoint : waypoints) {
    if (!waypoint["x"]) waypoint["x"].reject("the state at that time");
    PartialState state = arrays.state(waypoint["x"], n);
    if (state.size() > limits::states) waypoint["x"].reject("one entry per state");
    problem.waypoints.push_back({evaluator.number(waypoint["t"]), std::move(state)});
  }
  return problem;
}

}  // namespace rachford::input
