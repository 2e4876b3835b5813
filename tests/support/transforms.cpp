#include "support/transforms.hpp"

#include <cmath>
#include <numbers>

#include "model/validate.hpp"

namespace rachford::test {
namespace {

/// factor × signal(t / time)
Signal stretched(const Signal& signal, double factor, double time) {
  if (signal.is_constant()) return factor * signal(0);
  return [=](double t) { return factor * signal(t / time); };
}

/// (a, b) ← (cos a + sin b, cos b − sin a)
void turn(double& a, double& b, double angle) {
  const double first = std::cos(angle) * a + std::sin(angle) * b;
  b = std::cos(angle) * b - std::sin(angle) * a;
  a = first;
}

void turn(Signal& a, Signal& b, double angle) {
  const auto part = [a, b, angle](bool first) -> Signal {
    const auto value = [=](double t) {
      double x = a(t), y = b(t);
      turn(x, y, angle);
      return first ? x : y;
    };
    return a.is_constant() && b.is_constant() ? Signal(value(0)) : Signal(value);
  };
  a = part(true);
  b = part(false);
}

/// Gives each norm the matrices that its names stand for, and all its weights on x and u.
void spell_out_norms(Problem& problem) {
  const std::vector<std::string> states = state_names(problem), controls = control_names(problem);
  for (Norm& norm : problem.norms) {
    norm.x.resize(norm_size(norm), std::vector<Signal>(states.size()));
    norm.u.resize(norm.at ? 0 : norm.x.size(), std::vector<Signal>(controls.size()));
    for (std::size_t k = 0; k < norm.of.size(); ++k) {
      for (std::size_t i = 0; i < states.size(); ++i)
        norm.x[k][i] = states[i] == norm.of[k] ? 1 : 0;
      for (std::size_t i = 0; i < controls.size() && !norm.at; ++i)
        norm.u[k][i] = controls[i] == norm.of[k] ? 1 : 0;
    }
    norm.of.clear();
  }
}

/// The norms keep their values. They must be balls, over the whole horizon or at one time.
void convert_norms(Problem& problem, const Units& units) {
  spell_out_norms(problem);
  for (Norm& norm : problem.norms) {
    for (const auto& [rows, factors] :
         {std::pair{&norm.x, &units.states}, {&norm.u, &units.controls}}) {
      for (std::vector<Signal>& row : *rows) {
        for (std::size_t j = 0; j < row.size(); ++j)
          row[j] = stretched(row[j], 1 / (*factors)[j], units.time);
      }
    }
    norm.price = stretched(norm.price, units.cost / (norm.at ? 1 : units.time), units.time);
    if (norm.at) *norm.at *= units.time;
  }
}

/// Turns x0 and xf into rows of E0 and Ef, which can be rotated even with free entries.
void move_ends_to_rows(Problem& problem) {
  const std::size_t n = problem.A.size();
  problem.E0.resize(problem.e.size(), std::vector<double>(n));
  problem.Ef.resize(problem.e.size(), std::vector<double>(n));
  for (auto [state, rows] : {std::pair{&problem.x0, &problem.E0}, {&problem.xf, &problem.Ef}}) {
    for (std::size_t i = 0; i < state->size(); ++i) {
      if (!(*state)[i]) continue;
      problem.E0.emplace_back(n);
      problem.Ef.emplace_back(n);
      rows->back()[i] = 1;
      problem.e.push_back(*(*state)[i]);
    }
    state->clear();
  }
}

}  // namespace

double uniform(std::mt19937_64& random, double from, double to) {
  return from + (to - from) * static_cast<double>(random() >> 11) * 0x1p-53;
}

Units random_units(const Problem& problem, std::mt19937_64& random) {
  const auto factor = [&] { return std::pow(10, uniform(random, -9, 9)); };
  Units units{std::vector<double>(problem.A.size()), std::vector<double>(problem.B[0].size()),
              factor(), factor()};
  for (double& state : units.states) state = factor();
  for (double& control : units.controls) control = factor();
  return units;
}

Problem in_units(const Problem& problem, const Units& units) {
  const auto& [x, u, time, cost] = units;
  Problem result = problem;
  result.t0 *= time;
  result.tf *= time;
  for (double& t : result.breaks) t *= time;
  for (Waypoint& waypoint : result.waypoints) waypoint.t *= time;
  for (std::size_t i = 0; i < x.size(); ++i) {
    for (std::size_t j = 0; j < x.size(); ++j) {
      result.A[i][j] = stretched(problem.A[i][j], x[i] / x[j] / time, time);
    }
    for (std::size_t j = 0; j < u.size(); ++j) {
      result.B[i][j] = stretched(problem.B[i][j], x[i] / u[j] / time, time);
    }
    if (!problem.c.empty()) result.c[i] = stretched(problem.c[i], x[i] / time, time);
    const auto convert = [&, factor = x[i]](PartialState& state) {
      if (!state.empty() && state[i]) *state[i] *= factor;
    };
    convert(result.x0);
    convert(result.xf);
    for (Waypoint& waypoint : result.waypoints) convert(waypoint.x);
    for (auto& row : result.E0) row[i] /= x[i];
    for (auto& row : result.Ef) row[i] /= x[i];
  }
  convert_norms(result, units);
  if (result.r.empty()) result.r = {1};
  for (std::size_t j = 0; j < result.fuel.size(); ++j)
    result.fuel[j] = stretched(problem.fuel[j], cost / (u[j] * time), time);
  for (auto* list : {&result.r, &result.lower, &result.upper}) {
    if (list->size() == 1) list->resize(u.size(), Signal(list->front()));
    for (std::size_t j = 0; j < list->size(); ++j) {
      const double factor = list == &result.r ? cost / (u[j] * u[j] * time) : u[j];
      (*list)[j] = stretched((*list)[j], factor, time);
    }
  }
  return result;
}

Problem rotated(const Problem& problem, std::mt19937_64& random) {
  Problem result = problem;
  move_ends_to_rows(result);
  spell_out_norms(result);
  const std::size_t n = problem.A.size();
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = i + 1; j < n; ++j) {
      const double angle = uniform(random, 0, 2 * std::numbers::pi);
      for (std::size_t k = 0; k < n; ++k) turn(result.A[i][k], result.A[j][k], angle);
      for (std::size_t k = 0; k < n; ++k) turn(result.A[k][i], result.A[k][j], angle);
      for (std::size_t k = 0; k < problem.B[0].size(); ++k)
        turn(result.B[i][k], result.B[j][k], angle);
      if (!result.c.empty()) turn(result.c[i], result.c[j], angle);
      for (auto& row : result.E0) turn(row[i], row[j], angle);
      for (auto& row : result.Ef) turn(row[i], row[j], angle);
      if (!result.x_ref.empty()) turn(result.x_ref[i], result.x_ref[j], angle);
      for (Norm& norm : result.norms) {
        for (auto& row : norm.x) turn(row[i], row[j], angle);
      }
    }
  }
  // Each norm's own axes turn too.
  for (Norm& norm : result.norms) {
    for (std::size_t k = 1; k < norm.x.size() && norm.offset.empty(); ++k) {
      const double angle = uniform(random, 0, 2 * std::numbers::pi);
      for (auto* rows : {&norm.x, &norm.u}) {
        for (std::size_t j = 0; !rows->empty() && j < rows->front().size(); ++j)
          turn((*rows)[0][j], (*rows)[k][j], angle);
      }
    }
  }
  return result;
}

}  // namespace rachford::test
