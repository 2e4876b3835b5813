#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "input/expression/expression.hpp"

namespace rachford {

/// The user's names.
class Scope {
 public:
  virtual ~Scope() = default;
  /// May itself compile expressions.
  virtual std::optional<double> parameter(std::string_view name) = 0;
  [[nodiscard]] virtual std::shared_ptr<const Table> table(std::string_view name) const = 0;
  /// Of parameters and tables, for suggestions.
  [[nodiscard]] virtual std::vector<std::string> names() const = 0;
  /// Whether a state or a control has this name.
  [[nodiscard]] virtual bool is_variable(std::string_view /*name*/) const { return false; }
};

enum class Time { forbidden, allowed };

/// Folds all that doesn't depend on t. Bad text is an InputError as refuse() words it.
Expression compile(std::string_view text, Scope& scope, Time time);

bool is_builtin_function(std::string_view name);

}  // namespace rachford
