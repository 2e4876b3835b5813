#include "support/simulation.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <valarray>

namespace rachford::test {
namespace {

using Values = std::valarray<double>;

constexpr std::size_t stored_terms = 9;

double value_of(const std::vector<Signal>& list, std::size_t i, double t, double otherwise = 0) {
  return list.empty() ? otherwise : list.at(i)(t);
}

/// Σ cₖ √(2k + 1) Pₖ(ξ), as docs/run-file.md lays a control out.
double stored_control(const Witness& witness, std::size_t element, std::size_t i, double xi) {
  double sum = 0, older = 0, last = 1;
  for (std::size_t k = 0; k < stored_terms; ++k) {
    const auto degree = static_cast<double>(k);
    sum += witness.u(element, i * stored_terms + k) * std::sqrt(2 * degree + 1) * last;
    older = std::exchange(last, ((2 * degree + 1) * xi * last - degree * older) / (degree + 1));
  }
  return sum;
}

/// Of x, then the cost, and then its terms in size.
Values rates_of(const Problem& problem, double t, const Values& y, const Values& u) {
  const std::size_t n = problem.A.size();
  Values rates(n + 2);
  const auto charge = [&](double term) {
    rates[n] += term;
    rates[n + 1] += std::abs(term);
  };
  for (std::size_t i = 0; i < n; ++i) {
    rates[i] = value_of(problem.c, i, t);
    for (std::size_t j = 0; j < n; ++j) rates[i] += problem.A[i][j](t) * y[j];
    for (std::size_t j = 0; j < u.size(); ++j) rates[i] += problem.B[i][j](t) * u[j];
    if (!problem.Q.empty())
      charge(problem.Q[0].at(i)(t) * std::pow(y[i] - value_of(problem.x_ref, i, t), 2) / 2);
  }
  for (std::size_t j = 0; j < u.size(); ++j) {
    charge(value_of(problem.r, j, t) * u[j] * u[j] / 2);
    charge(value_of(problem.u_price, j, t) * u[j]);
  }
  return rates;
}

/// The range of one signal, and the most that it lies outside its bounds.
struct Watched {
  static constexpr double huge = std::numeric_limits<double>::infinity();
  double low = huge, high = -huge, excess = 0;

  void see(double value, double lower, double upper) {
    low = std::min(low, value);
    high = std::max(high, value);
    excess = std::max({excess, lower - value, value - upper});
  }
};

}  // namespace

Simulation simulate(const Problem& problem, const Witness& witness) {
  constexpr double steps_in_all = 2000;
  const std::size_t n = problem.A.size(), m = problem.B[0].size();
  Values y(n + 2);
  for (std::size_t i = 0; i < n; ++i) y[i] = problem.x0.at(i).value_or(0);
  std::vector<Watched> signals(n + m);
  for (std::size_t k = 0; k + 1 < witness.elapsed.size(); ++k) {
    const double begin = witness.elapsed[k], width = witness.elapsed[k + 1] - begin;
    const int count = 24 + static_cast<int>(steps_in_all * width / witness.elapsed.back());
    const double h = width / count;
    const auto rates_at = [&](double step, const Values& state) {
      const double t = problem.t0 + begin + step * h;
      Values u(m);
      for (std::size_t j = 0; j < m; ++j) {
        u[j] = stored_control(witness, k, j, 2 * step / count - 1);
        signals[n + j].see(u[j], value_of(problem.lower, j, t, -Watched::huge),
                           value_of(problem.upper, j, t, Watched::huge));
      }
      return rates_of(problem, t, state, u);
    };
    for (int s = 0; s < count; ++s) {
      const Values k1 = rates_at(s, y), k2 = rates_at(s + 0.5, y + h / 2 * k1),
                   k3 = rates_at(s + 0.5, y + h / 2 * k2), k4 = rates_at(s + 1, y + h * k3);
      y += h / 6 * (k1 + 2.0 * k2 + 2.0 * k3 + k4);
      const double t = problem.t0 + begin + (s + 1) * h;
      for (std::size_t i = 0; i < n; ++i)
        signals[i].see(y[i], value_of(problem.x_lower, i, t, -Watched::huge),
                       value_of(problem.x_upper, i, t, Watched::huge));
    }
  }
  for (std::size_t i = 0; i < problem.xf.size(); ++i) {
    if (const auto target = problem.xf[i]) signals[i].see(y[i], *target, *target);
  }
  Simulation found{y[n], y[n + 1]};
  for (const Watched& signal : signals) {
    if (signal.excess > 0)
      found.excess = std::max(found.excess, signal.excess / (signal.high - signal.low));
  }
  return found;
}

}  // namespace rachford::test
