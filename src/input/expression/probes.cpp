#include "input/expression/probes.hpp"

#include <algorithm>
#include <numeric>

#include "input/expression/refuse.hpp"
#include "model/limits.hpp"

namespace rachford {
namespace {

using Op = Operation;

/// A polynomial of this degree has no feature much narrower than its reciprocal.
constexpr double mild_degree = 64;
constexpr double mild_ratio = 4;
constexpr double mild_span = 4;

/// For a function with a singularity at 0.
bool keeps_its_size(Interval a) {
  const Interval size = magnitude(a);
  return size.upper <= mild_ratio * size.lower;
}

/// For a function that changes near 0 and levels off far from it, where cells may grow.
bool spans_little(Interval a) { return a.width() <= std::max(mild_span, magnitude(a).lower / 2); }

bool is_mild_exponent(Interval a) { return a.upper > 0 ? a.width() <= mild_span : spans_little(a); }

/// Bisects until every node that matters is mild on its cell, so that the expression can hide no
/// peak there.
class ProbeFinder {
 public:
  ProbeFinder(const Expression& expression, Search& search)
      : tape_(expression.tape()),
        search_(search),
        enclosure_(expression, search),
        degrees_(tape_.size(), 1),
        matters_(tape_.size()) {
    for (std::size_t i = 0; i < tape_.size(); ++i) degrees_[i] = degree(tape_[i]);
  }

  void visit(Interval cell, bool whole_stretch) {
    enclosure_.enclose(cell);
    const double middle = std::midpoint(cell.lower, cell.upper);
    if (cell.width() > 8 * search_.merge_distance() && middle > cell.lower && !all_mild()) {
      visit({cell.lower, middle}, false);
      visit({middle, cell.upper}, false);
    } else if (!whole_stretch && cell.width() < search_.horizon().width() / 1000) {
      probes_.push_back(middle);
      if (probes_.size() <= limits::segments) return;
      refuse(
          "has more narrow features by t = {:.6g} than {} samples can follow; smooth it, or "
          "shorten the horizon",
          middle, limits::segments);
    }
  }

  std::vector<double> take_probes() { return std::move(probes_); }

 private:
  /// As a polynomial in the nearest nodes that aren't sums, products or powers.
  [[nodiscard]] double degree(const Node& node) const {
    const double a = degrees_[node.operands[0]];
    const double b = degrees_[node.operands[1]];
    switch (node.operation) {
      case Op::constant:
        return 0;
      case Op::negate:
      case Op::abs:
        return a;
      case Op::add:
      case Op::subtract:
        return std::max(a, b);
      case Op::multiply:
      case Op::divide:
        return a + b;
      case Op::power:
        return b == 0 ? a * std::abs(tape_[node.operands[1]].value) : 1;
      default:
        return 1;
    }
  }

  bool all_mild() {
    matters_.back() = true;
    for (std::size_t i = tape_.size(); i-- > 0;) {
      // Under a node that has saturated, nothing matters.
      const bool matters = matters_[i] && enclosure_.role(i) == NodeRole::live &&
                           enclosure_.bound(i).value.width() > 0;
      if (matters && !is_mild(i)) return false;
      for (int k = 0; k < operand_count(tape_[i].operation); ++k) {
        matters_[tape_[i].operands[k]] = matters;
      }
    }
    return true;
  }

  [[nodiscard]] bool is_mild(std::size_t node) const {
    const Interval a = enclosure_.operand(node, 0).value;
    const Interval value = enclosure_.bound(node).value;
    switch (tape_[node].operation) {
      case Op::sin:
      case Op::cos:
        // An oscillation at a steady rate is everywhere, so samples can't miss it.
        return a.width() <= mild_span || is_steady(enclosure_.operand(node, 0).slope);
      case Op::tan:
        return keeps_its_size(image(Op::cos, a));
      case Op::exp:
        return is_mild_exponent(a);
      case Op::sinh:
      case Op::cosh:
        return a.width() <= mild_span;
      case Op::tanh:
      case Op::erf:
      case Op::atan:
      case Op::asinh:
        return spans_little(a);
      case Op::log:
      case Op::log10:
      case Op::log2:
      case Op::sqrt:
        return keeps_its_size(a);
      case Op::asin:
      case Op::acos:
      case Op::atanh:
      case Op::acosh:
        return keeps_its_size(Interval::point(1) - magnitude(a));
      case Op::atan2:
        return value.width() <= 1;
      case Op::divide:
        return keeps_its_size(enclosure_.operand(node, 1).value);
      case Op::power:
        return is_mild_power(node, a, enclosure_.operand(node, 1).value);
      default:
        return true;
    }
  }

  static bool is_steady(Interval rate) {
    return std::isfinite(rate.width()) && keeps_its_size(rate);
  }

  [[nodiscard]] bool is_mild_power(std::size_t node, Interval base, Interval exponent) const {
    const double p = exponent.lower;
    const bool polynomial = exponent.is_point() && p >= 0 && p == std::floor(p);
    if (!polynomial && !keeps_its_size(base)) return false;
    const bool fixed = tape_[tape_[node].operands[1]].operation == Op::constant;
    if (fixed && degrees_[node] <= mild_degree) return true;
    return is_mild_exponent(exponent * image(Op::log, magnitude(base)));
  }

  const std::vector<Node>& tape_;
  Search& search_;
  Enclosure enclosure_;
  std::vector<double> degrees_;
  std::vector<bool> matters_;
  std::vector<double> probes_;
};

}  // namespace

std::vector<double> find_probes(const Expression& expression, const std::vector<double>& switches,
                                Search& search) {
  ProbeFinder finder(expression, search);
  const double margin = search.merge_distance();
  double start = search.horizon().lower;
  for (std::size_t i = 0; i <= switches.size(); ++i) {
    const double end = i < switches.size() ? switches[i] : search.horizon().upper;
    if (end - start > 2 * margin) finder.visit({start + margin, end - margin}, true);
    start = end;
  }
  return finder.take_probes();
}

}  // namespace rachford
