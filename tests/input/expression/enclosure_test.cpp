#include "input/expression/enclosure.hpp"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "input/expression/support.hpp"
#include "input/expression/switches.hpp"

namespace rachford {
namespace {

/// Seeded formulas that use every operation.
class RandomFormulas {
 public:
  double uniform(double lower, double upper) {
    return std::lerp(lower, upper, static_cast<double>(random_() >> 11) * 0x1p-53);
  }

  std::string next(int depth) {
    if (depth == 0) return random_() % 3 == 0 ? std::to_string(uniform(-3, 3)) : "t";
    const std::string a = '(' + next(depth - 1) + ')';
    const std::string b = '(' + next(static_cast<int>(random_() % depth)) + ')';
    const auto functions = named_functions();
    const NamedFunction& function = functions[random_() % functions.size()];
    const std::array operators = {"+", "-", "*", "/", "+", "-", "*", "<", ">=", "&&", "||", "!="};
    switch (random_() % 10) {
      case 0:
        return a + "<" + b + "?" + next(depth - 1) + ":" + next(depth - 1);
      case 1:
        return random_() % 2 == 0 ? "w" + a : a + "^" + std::to_string(std::round(uniform(-3, 4)));
      case 2:
      case 3:
      case 4:
      case 5:
        return a + operators.at(random_() % operators.size()) + b;
      default:
        return std::string(function.name) +
               (operand_count(function.operation) == 1 ? a : '(' + a + ',' + b + ')');
    }
  }

  TestScope scope() {
    TestScope scope;
    scope.w = std::make_shared<Table>(std::vector<double>{-1e3, -2, -0.5, 0.25, 1, 1e3},
                                      std::vector<double>{0, 1, -1, 2, 0.5, 0},
                                      static_cast<Interpolation>(random_() % 3));
    return scope;
  }

 private:
  std::mt19937_64 random_{2024};
};

TEST(Enclosure, HoldsEverySampledValue) {
  RandomFormulas formulas;
  int checked = 0;
  for (int trial = 0; trial < 20000; ++trial) {
    const std::string text = formulas.next(1 + trial % 4);
    std::optional<Expression> expression;
    if (refusal_of([&] { expression = compiled(text, formulas.scope()); }); !expression) continue;
    Search search(-4, 4);
    Enclosure enclosure(*expression, search);
    const double start = formulas.uniform(-4, 4);
    const Interval cell{start, start + std::pow(10, formulas.uniform(-4, 0.7))};
    enclosure.enclose(cell);
    const Interval range = enclosure.bound(expression->tape().size() - 1).value;
    for (int i = 0; i < 20; ++i) {
      const double t = formulas.uniform(cell.lower, cell.upper);
      const double value = (*expression)(t);
      if (!std::isfinite(value)) continue;
      const double slack = 1e-9 * (1 + std::abs(value));
      ASSERT_TRUE(value >= range.lower - slack && value <= range.upper + slack)
          << text << " is " << value << " at " << t << ", outside [" << range.lower << ", "
          << range.upper << "] on [" << cell.lower << ", " << cell.upper << "]";
      ++checked;
    }
  }
  EXPECT_GT(checked, 250000);
}

TEST(Enclosure, EverySampledSignChangeHasItsSwitch) {
  RandomFormulas formulas;
  int changes = 0;
  for (int trial = 0; trial < 1500; ++trial) {
    const std::string text = "(" + formulas.next(1 + trial % 3) + ") > 0.37";
    std::optional<Expression> expression;
    std::optional<std::vector<double>> switches;
    Search search(-3.1, 2.9, 200'000);
    refusal_of([&] {
      expression = compiled(text, formulas.scope());
      switches = find_switches(*expression, search);
    });
    if (!expression || !switches) continue;
    for (int i = 1; i < 499; ++i) {
      const double left = -3.1 + 6 * (i + 0.123) / 500;
      const double right = left + 6.0 / 500;
      if (!std::islessgreater((*expression)(left), (*expression)(right))) continue;
      const auto next = std::lower_bound(switches->begin(), switches->end(), left);
      ASSERT_TRUE(next != switches->end() && *next <= right) << text << " after " << left;
      ++changes;
    }
  }
  EXPECT_GT(changes, 1000);
}

}  // namespace
}  // namespace rachford
