#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "input/expression/compile.hpp"
#include "input/problem_file/field.hpp"
#include "model/fit/fitted_function.hpp"
#include "rachford/problem.hpp"

namespace rachford::input {

using Tables = std::map<std::string, std::shared_ptr<const Table>, std::less<>>;

using FittedFunctions = std::vector<std::shared_ptr<const FittedFunction>>;

/// Whether an entry is { fitted = [k] }, the k-th function of [fitted]. The list tells it from a
/// table by name.
inline bool is_fitted(const Field& field) {
  return field["fitted"].is(Value::Kind::list) && field["fitted"]->items.size() == 1;
}

/// An entry of the data that depends on t.
struct VaryingEntry {
  Field field;
  std::optional<Expression> expression;          ///< Either this,
  std::shared_ptr<const FittedFunction> fitted;  ///< or this.
  std::uint64_t fingerprint = 0;
};

/// Turns fields into numbers and signals, over a document's parameters and tables.
class Evaluator final : private Scope {
 public:
  /// Evaluates every parameter.
  Evaluator(const Field& root, Tables tables, FittedFunctions fitted);

  /// Never NaN.
  double number(const Field& field);
  std::int64_t integer(const Field& field, std::int64_t least);
  Signal signal(const Field& field);
  /// Whether `field` is the keyword, which must not be the name of a parameter as well.
  [[nodiscard]] bool is_keyword(const Field& field, std::string_view keyword) const;

  [[nodiscard]] std::map<std::string, double> parameters() const;
  [[nodiscard]] bool has_parameter(std::string_view name) const { return values_.contains(name); }
  /// In the order in which signal() met them.
  [[nodiscard]] const std::vector<VaryingEntry>& varying() const { return varying_; }

 private:
  std::optional<double> parameter(std::string_view name) override;
  [[nodiscard]] std::shared_ptr<const Table> table(std::string_view name) const override;
  [[nodiscard]] std::vector<std::string> names() const override;
  [[nodiscard]] bool is_variable(std::string_view name) const override;

  Expression expression(const Field& field, Time time);

  Signal fitted_signal(const Field& field);

  Field definitions_, dynamics_, horizon_;
  Tables tables_;
  FittedFunctions fitted_;
  std::map<std::string, double, std::less<>> values_;
  std::vector<std::string> pending_;  // Parameters under evaluation, each used by the one before.
  std::vector<VaryingEntry> varying_;
};

}  // namespace rachford::input
