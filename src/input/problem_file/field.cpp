#include "input/problem_file/field.hpp"

#include "input/expression/spelling.hpp"

namespace rachford::input {

Field Field::child(const Value* value, std::string key) const {
  Field field = *this;
  field.value_ = value;
  field.key_ = std::move(key);
  if (value_ != nullptr && !key_.empty()) field.section_line_ = value_->line;
  return field;
}

Field Field::operator[](std::string_view name) const {
  return child(value_ != nullptr ? value_->find(name) : nullptr,
               (key_.empty() ? std::string() : key_ + '.').append(name));
}

Field Field::entry(std::size_t index) const { return child(&value_->items[index], key_); }

Field Field::numbered(std::size_t index) const {
  return child(&value_->items[index], fmt::format("{}[{}]", key_, index + 1));
}

std::string Field::origin() const {
  if (value_ != nullptr && value_->line == 0) return "--set " + key_;
  const std::uint32_t line = value_ != nullptr ? value_->line : section_line_;
  return line == 0 ? *path_ : *path_ + ':' + std::to_string(line);
}

void Field::throw_error(const std::string& complaint) const {
  const std::string name = key_.empty() ? "\"\"" : listing({key_});
  throw InputError(fmt::format("{}: {} {}", origin(), name, complaint), key_.empty() ? name : key_);
}

void Field::throw_about(std::string_view subject, const char* complaint) const {
  fail("{} {}", excerpt(subject), complaint);
}

void Field::reject(std::string_view wanted) const {
  fail("is {}; give {}", value_ != nullptr ? describe(*value_) : "missing", wanted);
}

const std::string& Field::text() const {
  if (!is(Value::Kind::text)) reject("text in quotes");
  return value_->text;
}

bool Field::says(std::string_view word) const {
  if (!is(Value::Kind::text)) return false;
  const std::string_view written = value_->text;
  const std::size_t first = written.find_first_not_of(' ');
  if (first == std::string_view::npos) return false;
  return lower_case(written.substr(first, written.find_last_not_of(' ') + 1 - first)) == word;
}

bool Field::boolean() const {
  if (is(Value::Kind::boolean)) return value_->integer != 0;
  if (!says("true") && !says("false")) reject("true or false");
  return says("true");
}

std::size_t Field::keyword(const std::vector<std::string>& words) const {
  std::string choices;
  for (std::size_t i = 0; i < words.size(); ++i) {
    if (says(words[i])) return i;
    choices += (i == 0 ? "" : i + 1 < words.size() ? ", " : " or ") + excerpt(words[i]);
  }
  reject(choices);
}

}  // namespace rachford::input
