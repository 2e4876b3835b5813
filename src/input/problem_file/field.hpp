#pragma once

#include <fmt/format.h>

#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "input/problem_file/value.hpp"
#include "rachford/error.hpp"

namespace rachford::input {

/// A key of a document, present or not, that can word errors about itself.
class Field {
 public:
  /// The root. Both arguments must outlive every field under it.
  Field(const Value& document, const std::string& path) : value_(&document), path_(&path) {}

  explicit operator bool() const { return value_ != nullptr; }
  const Value* operator->() const { return value_; }
  [[nodiscard]] bool is(Value::Kind kind) const {
    return value_ != nullptr && value_->kind == kind;
  }
  [[nodiscard]] const std::string& key() const { return key_; }

  Field operator[](std::string_view name) const;
  /// An entry of a list, under the list's key.
  [[nodiscard]] Field entry(std::size_t index) const;
  /// An entry of a list, under a key of its own such as "waypoint[2]".
  [[nodiscard]] Field numbered(std::size_t index) const;

  /// "lander.toml:14" or "--set solver.grid". A missing key has its section's line.
  [[nodiscard]] std::string origin() const;

  template <typename... Arguments>
  [[noreturn]] void fail(fmt::format_string<Arguments...> complaint,
                         Arguments&&... arguments) const {
    throw_error(fmt::format(complaint, std::forward<Arguments>(arguments)...));
  }
  /// Fails with "is <its value>; give <wanted>", or "is missing; give <wanted>".
  [[noreturn]] void reject(std::string_view wanted) const;

  /// Runs `work`, and puts this field and `subject` in front of an error that has no key yet.
  template <typename Work>
  auto attribute(std::string_view subject, Work work) const {
    try {
      return work();
    } catch (const InputError& error) {
      if (!error.key().empty()) throw;
      throw_about(subject, error.what());
    }
  }

  [[nodiscard]] const std::string& text() const;
  [[nodiscard]] bool boolean() const;
  /// Whether this is the text `word`, in any letter case.
  [[nodiscard]] bool says(std::string_view word) const;
  /// The position of this text among `words`.
  [[nodiscard]] std::size_t keyword(const std::vector<std::string>& words) const;

 private:
  [[nodiscard]] Field child(const Value* value, std::string key) const;
  [[noreturn]] void throw_error(const std::string& complaint) const;
  [[noreturn]] void throw_about(std::string_view subject, const char* complaint) const;

  const Value* value_;
  const std::string* path_;
  std::string key_;
  std::uint32_t section_line_ = 0;
};

}  // namespace rachford::input
