#include "input/problem_file/evaluator.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "input/data/limits.hpp"
#include "input/expression/digest.hpp"
#include "input/expression/spelling.hpp"
#include "input/expression/tokens.hpp"

namespace rachford::input {
namespace {

using Kind = Value::Kind;

void require_usable_name(const Field& field, const std::string& name) {
  if (!is_name(name)) {
    field.fail("can't be used in expressions; name it with letters, digits and _, from a letter");
  }
  if (name == "t" || name == "pi" || name == "inf") {
    field.fail("clashes with the built-in {}; choose another name", name);
  }
}

}  // namespace

Evaluator::Evaluator(const Field& root, Tables tables, FittedFunctions fitted)
    : definitions_(root["parameters"]),
      dynamics_(root["dynamics"]),
      horizon_(root["horizon"]),
      tables_(std::move(tables)),
      fitted_(std::move(fitted)) {
  for (const auto& entry : tables_) {
    const Field field = root["tables"][entry.first];
    require_usable_name(field, entry.first);
    if (is_builtin_function(entry.first)) {
      field.fail("clashes with a built-in function; choose another name");
    }
  }
  if (!definitions_) return;
  for (const Value& item : definitions_->items) {
    const Field field = definitions_[item.key];
    require_usable_name(field, item.key);
    if (tables_.contains(item.key)) field.fail("is also a table; rename one of them");
    Evaluator::parameter(item.key);
  }
}

std::optional<double> Evaluator::parameter(std::string_view name) {
  if (const auto known = values_.find(name); known != values_.end()) return known->second;
  const Field field = definitions_[name];
  if (!field) return std::nullopt;
  if (const auto start = std::find(pending_.begin(), pending_.end(), name);
      start != pending_.end()) {
    std::string cycle;
    std::for_each(start, pending_.end(), [&](const std::string& link) { cycle += link + " → "; });
    field.fail("depends on itself ({}{}); give one of these a number", cycle, name);
  }
  if (pending_.size() == limits::parameter_chain) {
    field.fail("ends a chain of over {} parameters, each defined by the next; shorten it",
               limits::parameter_chain);
  }
  pending_.emplace_back(name);
  const double value = number(field);
  pending_.pop_back();
  values_.emplace(name, value);
  return value;
}

std::shared_ptr<const Table> Evaluator::table(std::string_view name) const {
  const auto found = tables_.find(name);
  return found == tables_.end() ? nullptr : found->second;
}

std::vector<std::string> Evaluator::names() const {
  std::vector<std::string> all = definitions_ ? definitions_->keys() : std::vector<std::string>{};
  for (const auto& entry : tables_) all.push_back(entry.first);
  return all;
}

bool Evaluator::is_variable(std::string_view name) const {
  const auto lists = [&](const Field& names) {
    return names &&
           std::ranges::any_of(names->items, [&](const Value& item) { return item.text == name; });
  };
  return lists(dynamics_["states"]) || lists(dynamics_["controls"]);
}

std::map<std::string, double> Evaluator::parameters() const {
  return {values_.begin(), values_.end()};
}

Expression Evaluator::expression(const Field& field, Time time) {
  Expression compiled =
      field.attribute(field->text, [&] { return compile(field->text, *this, time); });
  if (compiled.is_constant() && std::isnan(compiled(0))) {
    field.fail("{} is not a number (NaN); look for 0/0, or a root or logarithm of a negative",
               excerpt(field->text));
  }
  return compiled;
}

double Evaluator::number(const Field& field) {
  if (field.is(Kind::integer)) return static_cast<double>(field->integer);
  if (field.is(Kind::text)) return expression(field, Time::forbidden)(0);
  if (!field.is(Kind::real) || std::isnan(field->real)) {
    field.reject("a number, or an expression in quotes");
  }
  return field->real;
}

std::int64_t Evaluator::integer(const Field& field, std::int64_t least) {
  if (field.is(Kind::integer) && field->integer >= least) return field->integer;
  const double value = number(field);
  if (value != std::floor(value) || value < static_cast<double>(least) || value >= 0x1p63) {
    field.fail("is {}; give a whole number from {} to 9e18", value, least);
  }
  return static_cast<std::int64_t>(value);
}

Signal Evaluator::signal(const Field& field) {
  if (is_fitted(field)) return fitted_signal(field);
  if (!field.is(Kind::text)) return number(field);
  Expression compiled = expression(field, Time::allowed);
  if (compiled.is_constant()) return compiled(0);
  varying_.push_back({field, compiled, nullptr, compiled.fingerprint()});
  return compiled;
}

Signal Evaluator::fitted_signal(const Field& field) {
  const auto place = static_cast<std::size_t>(integer(field["fitted"].entry(0), 1));
  if (place > fitted_.size())
    field.fail("names function {}, but [fitted] has {}", place, fitted_.size());
  const std::shared_ptr<const FittedFunction> function = fitted_[place - 1];
  const double t0 = horizon_["t0"] ? number(horizon_["t0"]) : 0;
  if (number(horizon_["tf"]) - t0 > function->ends().back())
    field.fail("was fitted for a horizon of {}; fit it again for a longer one",
               function->ends().back());
  Digest digest;
  for (const double value : function->rows()) digest.add(value);
  varying_.push_back({field, std::nullopt, function, digest.value()});
  return [function, t0](double t) { return (*function)(t - t0); };
}

bool Evaluator::is_keyword(const Field& field, std::string_view keyword) const {
  if (!field.says(keyword)) return false;
  if (values_.contains(field->text)) {
    field.fail("{0} is both a keyword and a parameter; rename the parameter", excerpt(field->text));
  }
  return true;
}

}  // namespace rachford::input
