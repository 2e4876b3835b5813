#include "support/known_verdicts.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/matrix.hpp"
#include "support/transforms.hpp"

namespace rachford::test {
namespace {

constexpr int steps = 400;

/// By its series, for a small matrix.
Matrix exponential(const Matrix& a) {
  Matrix sum = Matrix::Identity(a.rows(), a.cols());
  Matrix term = sum;
  for (int k = 1; k < 20; ++k) sum += term = term * a / k;
  return sum;
}

/// [A B], with a zero block below it.
Matrix random_plant(std::mt19937_64& random, Index n, Index m) {
  const auto shape = random() % 3;
  Matrix plant = Matrix::Zero(n + m, n + m);
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < n; ++j) {
      if (shape == 0 || (shape == 1 && j >= i)) plant(i, j) = uniform(random, -1.5, 1.5);
    }
    if (shape != 0 && i + 1 < n) plant(i, i + 1) = uniform(random, 0.5, 2);
  }
  for (Index j = 0; j < m; ++j) {
    // The first control reaches every state, and the others only those from theirs upward.
    const Index lowest = j == 0 ? n - 1 : static_cast<Index>(random() % n);
    for (Index i = 0; i < n; ++i) {
      if (i == lowest || shape == 0)
        plant(i, n + j) = uniform(random, 0.5, 2) * (random() % 2 == 0 ? 1 : -1);
    }
  }
  return plant;
}

Signal in_halves(double tf, double first, double second) {
  if (first == second) return first;
  return [=](double t) { return t < tf / 2 ? first : second; };
}

template <typename Change>
Signal changed(const Signal& signal, Change change) {
  if (signal.is_constant()) return change(signal(0));
  return [=](double t) { return change(signal(t)); };
}

Signal times(const Signal& signal, double factor) {
  return changed(signal, [=](double value) { return factor * value; });
}

}  // namespace

Problem with_known_verdict(std::mt19937_64& random, bool feasible) {
  const auto n = static_cast<Index>(2 + random() % 3);
  const auto m = static_cast<Index>(1 + random() % 3);
  Problem problem;
  problem.tf = uniform(random, 1, 3);
  problem.breaks = {problem.tf / 2};
  const Matrix plant = random_plant(random, n, m);
  const Matrix step = exponential(plant * (problem.tf / steps));
  const auto draw = [&](Index size, double from, double to) -> Vector {
    return Vector::NullaryExpr(size, [&](Index) { return uniform(random, from, to); });
  };
  const Vector lower = draw(m, -2, -0.3), upper = draw(m, 0.3, 2), start = draw(n, -1, 1);

  // The direction weighs only the later states, so that some controls can't act on it.
  Vector direction = draw(n, -1, 1);
  direction.head(static_cast<Index>(random() % n)).setZero();
  Matrix w(m, steps);
  Vector p = direction;
  for (int k = steps; k-- > 0;) {
    w.col(k) = step.topRightCorner(n, m).transpose() * p;
    p = step.topLeftCorner(n, n).transpose() * p;
  }
  const double effort = feasible ? uniform(random, 0.5, 0.99) : 1;
  Vector x = start;
  for (int k = 0; k < steps; ++k) {
    const Vector u = effort * (w.col(k).array() > 0).select(upper, lower);
    x = step.topLeftCorner(n, n) * x + step.topRightCorner(n, m) * u;
  }
  const double range = (upper - lower).dot(w.cwiseAbs().rowwise().sum());
  if (!feasible)
    x += std::pow(10, uniform(random, -3, 0)) * range / direction.squaredNorm() * direction;

  for (Index i = 0; i < n; ++i) {
    problem.A.emplace_back(plant.row(i).begin(), plant.row(i).begin() + n);
    problem.B.emplace_back(plant.row(i).begin() + n, plant.row(i).end());
    problem.x0.emplace_back(start[i]);
    problem.xf.emplace_back(x[i]);
    if (direction[i] == 0 && random() % 3 == 0) problem.xf.back().reset();
  }
  for (Index i = 0; i < m; ++i) {
    // A bound can go wherever w is zero, or well clear of its sign.
    const auto bound = [&](int half, double sign, double value) {
      const Vector part = sign * w.row(i).segment(half * steps / 2, steps / 2).transpose();
      const bool idle = part.maxCoeff() <= -0.02 * peak(part);
      return (feasible || idle) && random() % 2 == 0 ? sign * infinity : value;
    };
    const double lower_first = bound(0, -1, lower[i]), upper_first = bound(0, 1, upper[i]);
    problem.r.emplace_back(uniform(random, 0.3, 3));
    problem.lower.push_back(in_halves(problem.tf, lower_first, bound(1, -1, lower[i])));
    problem.upper.push_back(in_halves(problem.tf, upper_first, bound(1, 1, upper[i])));
  }
  return problem;
}

Problem with_weight_scaled(Problem problem, std::size_t control, double factor) {
  problem.r[control] = times(problem.r[control], factor);
  return problem;
}

Problem with_units_scaled(Problem problem, std::size_t control, double factor) {
  for (auto& row : problem.B) row[control] = times(row[control], 1 / factor);
  problem.lower[control] = times(problem.lower[control], factor);
  problem.upper[control] = times(problem.upper[control], factor);
  return problem;
}

Problem with_huge_bounds(Problem problem, double huge, double from) {
  problem.breaks.push_back(from);
  for (auto* bounds : {&problem.lower, &problem.upper}) {
    for (Signal& bound : *bounds) {
      bound = [=, given = bound](double t) {
        return t < from ? given(t) : std::clamp(given(t), -huge, huge);
      };
    }
  }
  return problem;
}

Problem with_idle_control(Problem problem, double least) {
  for (auto& row : problem.B) row.emplace_back(0);
  problem.r.emplace_back(1);
  problem.lower.emplace_back(least);
  problem.upper.emplace_back(infinity);
  return problem;
}

Problem with_unobserved_state(Problem problem, double rate, double start) {
  for (auto& row : problem.A) row.emplace_back(0);
  problem.A.emplace_back(problem.A[0].size(), 1).back() = rate;
  problem.B.emplace_back(problem.B[0].size(), 1);
  problem.x0.emplace_back(start);
  problem.xf.emplace_back();
  return problem;
}

Problem side_by_side(const Problem& first, const Problem& second, double size) {
  const std::size_t n = second.A.size(), m = second.B[0].size();
  Problem other = in_units(
      second, {std::vector(n, size), std::vector(m, size), first.tf / second.tf, size * size});
  Problem both = first;
  for (auto& row : both.A) row.resize(row.size() + n);
  for (auto& row : both.B) row.resize(row.size() + m);
  for (auto& row : other.A) row.insert(row.begin(), first.A.size(), 0);
  for (auto& row : other.B) row.insert(row.begin(), first.B[0].size(), 0);
  const auto append = [&](auto member) {
    (both.*member).insert((both.*member).end(), (other.*member).begin(), (other.*member).end());
  };
  for (const auto rows : {&Problem::A, &Problem::B}) append(rows);
  for (const auto list : {&Problem::r, &Problem::lower, &Problem::upper}) append(list);
  for (const auto end : {&Problem::x0, &Problem::xf}) append(end);
  return both;
}

}  // namespace rachford::test
