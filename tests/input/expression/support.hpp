#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "input/expression/compile.hpp"
#include "rachford/error.hpp"

namespace rachford {

class TestScope : public Scope {
 public:
  std::map<std::string, double, std::less<>> parameters;
  std::shared_ptr<const Table> w;

  std::optional<double> parameter(std::string_view name) override {
    const auto found = parameters.find(name);
    return found == parameters.end() ? std::nullopt : std::optional(found->second);
  }
  [[nodiscard]] std::shared_ptr<const Table> table(std::string_view name) const override {
    return name == "w" ? w : nullptr;
  }
  [[nodiscard]] std::vector<std::string> names() const override {
    std::vector<std::string> all;
    all.reserve(parameters.size());
    for (const auto& entry : parameters) all.push_back(entry.first);
    return all;
  }
};

inline Expression compiled(const std::string& text, TestScope scope = {}) {
  return compile(text, scope, Time::allowed);
}

/// The message of the InputError that `work` throws.
template <typename Work>
std::string refusal_of(Work work) {
  try {
    work();
  } catch (const InputError& error) {
    return error.what();
  }
  return "(accepted)";
}

}  // namespace rachford
