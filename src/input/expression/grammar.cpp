#include "input/expression/grammar.hpp"

#include <muParserBase.h>

#include <utility>
#include <vector>

#include "input/expression/refuse.hpp"

namespace rachford {
namespace {

// muparser's operator callbacks take no user data.
thread_local TapeWriter* active = nullptr;
thread_local std::vector<std::pair<int, int>> branches;

int handle(double value) { return static_cast<int>(value); }

template <Operation operation>
double binary(double a, double b) {
  return active->record(operation, handle(a), handle(b), 0);
}

template <Operation operation>
double mirrored(double a, double b) {
  return binary<operation>(b, a);
}

double negate(double a) { return active->record(Operation::negate, handle(a), 0, 0); }

double pair_branches(double taken, double otherwise) {
  branches.emplace_back(handle(taken), handle(otherwise));
  return static_cast<double>(branches.size() - 1);
}

double choose(double condition, double pair) {
  const auto [taken, otherwise] = branches.at(handle(pair));
  return active->record(Operation::select, handle(condition), taken, otherwise);
}

double call(const double* values, int count) {
  return active->call(handle(values[0]), {values + 1, values + count});
}

int read_handle(const char* text, int* position, double* value) {
  int length = 0;
  for (*value = 0; text[length] >= '0' && text[length] <= '9'; ++length) {
    *value = 10 * *value + (text[length] - '0');
  }
  *position += length;
  return length > 0;
}

class Grammar final : public mu::ParserBase {
 public:
  Grammar() {
    EnableOptimizer(false);
    EnableBuiltInOprt(false);
    AddValIdent(read_handle);
    Init();
  }

 private:
  enum Precedence { choice = 1, disjunction, conjunction, comparison, sum, product, sign, power };

  void InitCharSets() override {
    DefineNameChars("f");
    DefineOprtChars("+-*/^<>=!&|#$");
    DefineInfixOprtChars("-");
  }
  void InitFun() override { DefineFun("f", call, false); }
  void InitConst() override {}
  void InitOprt() override {
    DefineOprt("#", choose, choice, mu::oaRIGHT);
    DefineOprt("$", pair_branches, choice, mu::oaRIGHT);
    DefineOprt("||", binary<Operation::either>, disjunction);
    DefineOprt("&&", binary<Operation::both>, conjunction);
    DefineOprt("<", binary<Operation::less>, comparison);
    DefineOprt("<=", binary<Operation::less_equal>, comparison);
    DefineOprt(">", mirrored<Operation::less>, comparison);
    DefineOprt(">=", mirrored<Operation::less_equal>, comparison);
    DefineOprt("==", binary<Operation::equal>, comparison);
    DefineOprt("!=", binary<Operation::not_equal>, comparison);
    DefineOprt("+", binary<Operation::add>, sum);
    DefineOprt("-", binary<Operation::subtract>, sum);
    DefineOprt("*", binary<Operation::multiply>, product);
    DefineOprt("/", binary<Operation::divide>, product);
    DefineInfixOprt("-", negate, sign, false);
    DefineOprt("^", binary<Operation::power>, power, mu::oaRIGHT);
  }
};

}  // namespace

int trace(const std::string& formula, TapeWriter& writer) {
  thread_local Grammar grammar;
  active = &writer;
  branches.clear();
  try {
    grammar.SetExpr(formula);
    return handle(grammar.Eval());
  } catch (const mu::ParserError& error) {
    refuse("can't be parsed (muparser's error {}); check its operators and brackets",
           static_cast<int>(error.GetCode()));
  }
}

}  // namespace rachford
