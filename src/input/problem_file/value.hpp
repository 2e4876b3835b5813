#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace rachford::input {

/// A node of a TOML document, with the line that set it.
struct Value {
  enum class Kind { table, list, text, integer, real, boolean, date };

  Kind kind = Kind::table;
  std::uint32_t line = 0;    ///< 0 where --set gave it.
  std::int64_t integer = 0;  ///< Also a boolean.
  double real = 0;
  std::string text = {};
  std::string key = {};           ///< Its name, in a table.
  std::vector<Value> items = {};  ///< A table keeps them sorted by key.

  [[nodiscard]] const Value* find(std::string_view name) const;
  /// The table's member, which starts as an empty table if it is new.
  Value& member(std::string_view name);
  void set(std::string_view name, Value value);
  [[nodiscard]] std::vector<std::string> keys() const;
};

/// Such as "a list", for messages.
std::string describe(const Value& value);

}  // namespace rachford::input
