#include "input/problem_file/arrays.hpp"

#include <algorithm>
#include <array>
#include <type_traits>

#include "input/expression/spelling.hpp"
#include "input/problem_file/data_files.hpp"
#include "model/limits.hpp"

namespace rachford::input {
namespace {

using Kind = Value::Kind;

void require_rows(const Field& field, std::size_t rows, std::size_t most) {
  if (rows > most) field.fail("has {} rows; the limit is {}", rows, most);
}

bool names_a_file(const std::string& text) {
  const std::string lower = lower_case(text);
  const std::array endings{".csv", ".tsv", ".txt", ".dat", ".mtx", ".npy", ".npz", ".mat", ".xlsx"};
  return std::ranges::any_of(endings, [&](const char* ending) { return lower.ends_with(ending); });
}

}  // namespace

Axis::Axis(std::vector<std::string> names, const char* noun)
    : names_(std::move(names)), noun_(noun) {
  for (std::size_t i = 0; i < names_.size(); ++i) positions_[names_[i]] = i;
}

std::vector<std::optional<std::size_t>> Axis::places_in(const Field& field) const {
  std::vector<std::optional<std::size_t>> places(names_.size());
  for (std::size_t k = 0; k < field->items.size(); ++k) {
    const std::string& name = field->items[k].key;
    const auto found = positions_.find(name);
    if (found == positions_.end()) {
      field.entry(k).fail(
          "has an entry {}, which is no {}; use one of {}{}", excerpt(name), noun_, listing(names_),
          field->items[k].kind == Kind::text ? ", or name a data file as { file = \"NAME\" }" : "");
    }
    places[found->second] = k;
  }
  return places;
}

bool is_by_name(const Field& field) {
  return field.is(Kind::table) && !is_data_file(field) && !is_fitted(field);
}

template <typename Entry>
Entry ArrayReader::entry(const Field& field) {
  if constexpr (std::is_same_v<Entry, Signal>) {
    return evaluator_.signal(field);
  } else if constexpr (std::is_same_v<Entry, double>) {
    return evaluator_.number(field);
  } else {
    return evaluator_.is_keyword(field, "free") ? Entry() : Entry(evaluator_.number(field));
  }
}

template <typename Entry>
Rows<Entry> ArrayReader::matrix(const Field& field, std::size_t most_rows, const ShapeTest& fits) {
  if (!field) return {};
  Rows<Entry> rows;
  if (field.is(Kind::table) && !is_fitted(field)) {
    const Matrix numbers = load_matrix(field, source_, fits);
    require_rows(field, numbers.rows, most_rows);
    for (auto row = numbers.values.begin(); row != numbers.values.end(); row += numbers.columns) {
      rows.emplace_back(row, row + numbers.columns);
    }
    return rows;
  }
  if (field.is(Kind::text) && names_a_file(field->text)) {
    field.fail("is text, not a data file; write {{ file = \"{}\" }}", field->text);
  }
  if (!field.is(Kind::list)) return {{entry<Entry>(field)}};
  if (field->items.empty()) return {};
  require_rows(field, field->items.size(), most_rows);
  const bool nested = field.entry(0).is(Kind::list);
  rows.resize(field->items.size());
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

template <typename Entry>
std::vector<Entry> ArrayReader::vector(const Field& field, const std::vector<std::size_t>& sizes) {
  const auto fits = [&](std::size_t height, std::size_t width) {
    return std::min(height, width) == 1 &&
           (sizes.empty() || std::ranges::find(sizes, height * width) != sizes.end());
  };
  Rows<Entry> rows = matrix<Entry>(field, limits::segments, fits);
  if (field && rows.empty() && !sizes.empty()) {
    field.fail("is empty; give its entries, or leave the key out");
  }
  if (rows.size() == 1 && !rows[0].empty()) return std::move(rows[0]);
  std::vector<Entry> entries;
  for (std::vector<Entry>& row : rows) {
    if (row.size() != 1) {
      field.fail("is a {} × {} matrix; give one row or one column{}", rows.size(), row.size(),
                 rows.size() == row.size() ? ", such as its diagonal" : "");
    }
    entries.push_back(std::move(row[0]));
  }
  return entries;
}

template <typename Entry>
std::vector<Entry> ArrayReader::along(const Field& field, const Axis& axis, const Entry& otherwise,
                                      bool for_all) {
  std::vector<Entry> entries;
  if (is_by_name(field)) {
    for (const std::optional<std::size_t>& place : axis.places_in(field))
      entries.push_back(place ? entry<Entry>(field.entry(*place)) : otherwise);
    return entries;
  }
  entries = for_all ? vector<Entry>(field, {1, axis.size()}) : vector<Entry>(field, {axis.size()});
  const bool repeated = !for_all && field && !field.is(Kind::list) && !is_data_file(field);
  while (repeated && entries.size() < axis.size()) entries.push_back(entry<Entry>(field));
  return entries;
}

template <typename Entry>
Rows<Entry> ArrayReader::weight(const Field& field, const Axis& axis, const Entry& otherwise) {
  if (is_by_name(field)) return {along(field, axis, otherwise)};
  const auto fits = [&](std::size_t rows, std::size_t columns) {
    return (rows == 1 || rows == axis.size()) && (columns == 1 || columns == axis.size());
  };
  Rows<Entry> rows = matrix<Entry>(field, std::max<std::size_t>(axis.size(), limits::states), fits);
  if (field && rows.empty()) field.fail("is empty; give its entries, or leave the key out");
  return rows;
}

std::optional<SparseMatrix> ArrayReader::large_matrix(const Field& field) {
  return is_data_file(field) ? load_large_matrix(field, source_) : std::nullopt;
}

template Rows<Signal> ArrayReader::matrix(const Field&, std::size_t, const ShapeTest&);
template Rows<double> ArrayReader::matrix(const Field&, std::size_t, const ShapeTest&);

template std::vector<double> ArrayReader::vector(const Field&, const std::vector<std::size_t>&);

template std::vector<Signal> ArrayReader::vector(const Field&, const std::vector<std::size_t>&);
template std::vector<Signal> ArrayReader::along(const Field&, const Axis&, const Signal&, bool);
template std::vector<double> ArrayReader::along(const Field&, const Axis&, const double&, bool);
template PartialState ArrayReader::along(const Field&, const Axis&, const std::optional<double>&,
                                         bool);
template Rows<Signal> ArrayReader::weight(const Field&, const Axis&, const Signal&);
template Rows<double> ArrayReader::weight(const Field&, const Axis&, const double&);

}  // namespace rachford::input
