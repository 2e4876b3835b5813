#include "input/expression/compile.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

#include "input/expression/grammar.hpp"
#include "input/expression/pitfalls.hpp"
#include "input/expression/refuse.hpp"
#include "input/expression/spelling.hpp"
#include "input/expression/tokens.hpp"

namespace rachford {
namespace {

std::optional<Operation> builtin_function(std::string_view name) {
  const std::string folded = lower_case(name);
  for (const NamedFunction& function : named_functions()) {
    if (function.name == folded) return function.operation;
  }
  return std::nullopt;
}

std::optional<double> builtin_constant(std::string_view name) {
  const std::string folded = lower_case(name);
  if (folded == "pi" || folded == "π") return std::numbers::pi;
  if (folded == "inf" || folded == "infinity" || folded == "∞") {
    return std::numeric_limits<double>::infinity();
  }
  return std::nullopt;
}

class Compiler final : public TapeWriter {
 public:
  Compiler(Scope& scope, Time time) : scope_(scope), time_(time) {}

  Expression run(const std::vector<Token>& tokens) {
    const int result = tokens.size() == 1 ? leaf(tokens[0]) : trace(formula(tokens), *this);
    return {nodes_, result};
  }

  int record(Operation operation, int a, int b, int c) override {
    if (operation == Operation::select && is_constant(a) && !std::isnan(nodes_[a].value)) {
      return nodes_[a].value != 0 ? b : c;
    }
    const Node node{operation, {a, b, c}};
    std::array<double, 3> values{};
    for (int k = 0; k < operand_count(operation); ++k) {
      if (!is_constant(node.operands[k])) return add(node);
      values[k] = nodes_[node.operands[k]].value;
    }
    const double value = apply(operation, values[0], values[1], values[2]);
    // cos(pi/2) is meant as 0. Its rounding would pass for a real, very weak coupling.
    const bool wave =
        operation == Operation::sin || operation == Operation::cos || operation == Operation::tan;
    const bool rounding = std::abs(value) <= std::min(4e-16 * std::abs(values[0]), 1e-13);
    return add({.value = wave && rounding ? 0 : value});
  }

  int call(int function, std::span<const double> arguments) override {
    const auto& [name, operation, table] = callees_[function];
    const bool folds = operation == Operation::min || operation == Operation::max;
    const std::size_t wanted = operand_count(operation);
    if (arguments.size() < wanted || (arguments.size() > wanted && !folds)) {
      refuse("gives {} {} argument{}; give it {}{}, and write decimals with a point", name,
             arguments.size(), arguments.size() == 1 ? "" : "s", wanted, folds ? " or more" : "");
    }
    int result = static_cast<int>(arguments[0]);
    if (table) return look_up(table, result);
    if (wanted == 1) return record(operation, result, 0, 0);
    for (const double next : arguments.subspan(1)) {
      result = record(operation, result, static_cast<int>(next), 0);
    }
    return result;
  }

 private:
  struct Callee {
    std::string_view name;
    Operation operation;
    std::shared_ptr<const Table> table;
  };

  [[nodiscard]] bool is_constant(int index) const {
    return nodes_[index].operation == Operation::constant;
  }

  int add(Node node) {
    nodes_.push_back(std::move(node));
    return static_cast<int>(nodes_.size()) - 1;
  }

  int look_up(const std::shared_ptr<const Table>& table, int argument) {
    if (!is_constant(argument)) return add({Operation::table, {argument, 0, 0}, 0, table});
    const double time = nodes_[argument].value;
    if (time < table->earliest() || time > table->latest()) table->refuse_uncovered(time);
    return add({.value = (*table)(time)});
  }

  /// The tokens in the form that trace() reads.
  std::string formula(const std::vector<Token>& tokens) {
    std::string text;
    bool after_value = false;
    bool negative = false;
    for (std::size_t i = 0; i < tokens.size(); ++i) {
      const Token& token = tokens[i];
      if (!after_value && (token.is("-") || token.is("+"))) {
        negative = negative != token.is("-");  // muparser takes only one sign in a row.
        continue;
      }
      if (std::exchange(negative, false)) text += " -";
      after_value = token.is(")");
      if (token.kind == Token::Kind::function) {
        text += fmt::format("f({},", callees_.size());
        callees_.push_back(callee(token.text));
        ++i;
      } else if (token.kind != Token::Kind::symbol) {
        text += std::to_string(leaf(token));
        after_value = true;
      } else {
        text += token.is("?") ? "#(" : token.is(":") ? ")$" : token.text;
      }
    }
    return text;
  }

  int leaf(const Token& token) {
    if (token.kind == Token::Kind::number) return add({.value = token.value});
    const std::string_view name = token.text;
    if (name == "t") {
      if (time_ == Time::allowed) return add({Operation::time});
      refuse("uses t; only A, B, c, r and the bounds may depend on time");
    }
    if (const auto value = scope_.parameter(name)) return add({.value = *value});
    if (const auto value = builtin_constant(name)) return add({.value = *value});
    if (scope_.table(name) || builtin_function(name)) {
      refuse("uses {0} without an argument; write {0}(t)", name);
    }
    if (scope_.is_variable(name)) {
      refuse("uses {}, which is a state or a control; put its coefficient in A or B", name);
    }
    if (name == "e") refuse("uses the unknown name \"e\"; write exp(x) for e^x");
    std::vector<std::string> known = scope_.names();
    known.insert(known.end(), {"pi", "inf"});
    if (time_ == Time::allowed) known.emplace_back("t");
    const auto nearest = nearest_word(name, known);
    refuse("uses the unknown name {}; {}", excerpt(name),
           nearest ? fmt::format("did you mean {}?", *nearest) : "define it under [parameters]");
  }

  Callee callee(std::string_view name) {
    if (auto table = scope_.table(name)) return {name, Operation::table, std::move(table)};
    if (const auto operation = builtin_function(name)) return {name, *operation, nullptr};
    if (name == "t" || builtin_constant(name) || scope_.parameter(name)) {
      refuse("calls {0}, which is a number; write {0}*(...) for a product", name);
    }
    std::vector<std::string> known = scope_.names();
    for (const NamedFunction& function : named_functions()) known.emplace_back(function.name);
    const auto nearest = nearest_word(name, known);
    refuse("calls the unknown function {}; {}", excerpt(name),
           nearest ? fmt::format("did you mean {}?", *nearest)
                   : "use a built-in function, or define it under [tables]");
  }

  Scope& scope_;
  Time time_;
  std::vector<Node> nodes_;
  std::vector<Callee> callees_;
};

}  // namespace

Expression compile(std::string_view text, Scope& scope, Time time) {
  const std::vector<Token> tokens = tokenize(text);
  refuse_pitfalls(tokens);
  return Compiler(scope, time).run(tokens);
}

bool is_builtin_function(std::string_view name) { return builtin_function(name).has_value(); }

}  // namespace rachford
