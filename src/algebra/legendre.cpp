#include "algebra/legendre.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace rachford::legendre {
namespace {

/// In extended precision, so that the tables are right to their last digit.
using Extended = std::array<long double, terms + 1>;

long double extended_coupling(int k) { return k == 0 ? 0 : k / std::sqrt(4.0L * k * k - 1); }

Extended extended_basis(long double xi) {
  Extended p{1, xi / extended_coupling(1)};
  for (int k = 1; k < terms; ++k) {
    p[k + 1] = (xi * p[k] - extended_coupling(k) * p[k - 1]) / extended_coupling(k + 1);
  }
  return p;
}

/// By the Christoffel–Darboux formula this is 1 / weight, and coupling P_{n−1} P_n' at a node.
long double squared_sum(const Extended& p) {
  long double sum = 0;
  for (int k = 0; k < terms; ++k) sum += p[k] * p[k];
  return sum;
}

Tables make_tables() {
  Tables t;
  for (int k = 0; k <= terms; ++k) {
    t.coupling[k] = static_cast<double>(extended_coupling(k));
    t.inverse_coupling[k] = k == 0 ? 0 : static_cast<double>(1 / extended_coupling(k));
  }
  for (int j = 0; j < terms; ++j) {
    long double xi = -std::cos(std::numbers::pi * (j + 0.75) / (terms + 0.5));
    Extended p = extended_basis(xi);
    for (int step = 0; step < 5; ++step) {
      xi -= p[terms] * extended_coupling(terms) * p[terms - 1] / squared_sum(p);
      p = extended_basis(xi);
    }
    const long double weight = 1 / squared_sum(p);
    t.nodes[j] = static_cast<double>(xi);
    t.weights[j] = static_cast<double>(weight);
    for (int k = 0; k < terms; ++k) {
      t.to_values(j, k) = static_cast<double>(p[k]);
      t.to_coefficients(k, j) = static_cast<double>(weight * p[k]);
    }
  }
  t.to_eighths.setZero();
  for (int j = 0; j <= 16; ++j) {
    const Extended p = extended_basis(j / 8.0L - 1);
    for (int k = 0; k < terms; ++k) t.to_eighths(j, k) = static_cast<double>(p[k]);
  }
  for (int k = 0; k < terms; ++k) {
    t.taylor(0, k) = std::sqrt(2.0 * k + 1);
    for (int j = 1; j < terms; ++j) {
      t.taylor(j, k) = t.taylor(j - 1, k) * std::max(0, k - j + 1) * (k + j) / (2.0 * j * j);
    }
  }
  return t;
}

/// Two steps of the recurrence give P_{k+2} = scale (ξ² − shift) P_k − lag P_{k−2}, which the even
/// and the odd polynomials take side by side.
struct DoubleSteps {
  Eigen::Array<double, 2, terms / 2 - 1> scale, shift, lag;
  double first_scale = static_cast<double>(1 / extended_coupling(1));

  DoubleSteps() {
    const auto c = [](int k) { return extended_coupling(std::max(k, 0)); };
    for (int k = 0; k + 2 < terms; ++k) {
      scale(k) = static_cast<double>(1 / (c(k + 1) * c(k + 2)));
      shift(k) = static_cast<double>(c(k) * c(k) + c(k + 1) * c(k + 1));
      lag(k) = static_cast<double>(c(k - 1) * c(k) / (c(k + 1) * c(k + 2)));
    }
  }
};

struct Point {
  double xi, value;
};

/// Isolates sign changes by bisection. A bound on f'' tells when an interval has no root or one.
class RootFinder {
 public:
  RootFinder(const Polynomial& f, std::vector<double>& roots)
      : f_(f), eighths_(combine(tables().to_eighths, f.data())), roots_(roots) {}

  void search() { search(at_eighth(-1), at_eighth(1), curvature_of(f_), 0); }

 private:
  [[nodiscard]] Point at(double xi) const { return {xi, evaluate(f_, xi)}; }
  [[nodiscard]] Point at_eighth(double xi) const {
    return {xi, eighths_[static_cast<Index>(8 * xi + 8)]};
  }

  static double curvature_of(const Polynomial& f) {
    return 2 * tables().taylor.row(2).dot(f.cwiseAbs());
  }

  void search(Point a, Point b, double curvature, int depth) {
    // Where f is flat beside a steep part, the bound for all of it would take millions of steps.
    constexpr int patience = 300;
    const double width = b.xi - a.xi;
    bool is_rounding = false;
    if (++searches_ > patience && depth % 4 == 0 && depth <= 12) {
      const Polynomial part = interpolate(basis_on(a.xi, b.xi) * f_);
      curvature = std::min(curvature, 4 * curvature_of(part) / (width * width));
      is_rounding = part.norm() <= 4 * epsilon * magnitude(f_);
    }
    const double bend = curvature * width * width;
    // A pair of roots this close together encloses an excursion at the level of rounding.
    const bool settled = is_rounding || width < 1e-8 || std::abs(b.value - a.value) >= bend / 2;
    if ((a.value < 0) != (b.value < 0)) {
      if (settled) return roots_.push_back(refine(a, b));
    } else if (settled || std::min(std::abs(a.value), std::abs(b.value)) >= bend / 8) {
      return;
    }
    const Point middle = depth < 4 ? at_eighth(a.xi + width / 2) : at(a.xi + width / 2);
    search(a, middle, curvature, depth + 1);
    search(middle, b, curvature, depth + 1);
  }

  /// Regula falsi with the scaling of Anderson and Björck.
  [[nodiscard]] double refine(Point a, Point b) const {
    for (int step = 0; step < 60; ++step) {
      const double xi = b.xi - b.value / (b.value - a.value) * (b.xi - a.xi);
      if (std::abs(xi - b.xi) <= epsilon || std::abs(xi - a.xi) <= epsilon) return xi;
      const Point c = at(xi);
      if ((c.value < 0) != (b.value < 0)) {
        a = b;
      } else {
        const double shrink = 1 - c.value / b.value;
        a.value *= shrink > 0 ? shrink : 0.5;
      }
      b = c;
    }
    return b.xi;
  }

  const Polynomial& f_;
  Polynomial eighths_;
  std::vector<double>& roots_;
  int searches_ = 0;
};

}  // namespace

const Tables& tables() {
  static const Tables instance = make_tables();
  return instance;
}

Polynomial basis_at(double xi) {
  static const DoubleSteps steps;
  Polynomial p;
  Eigen::Array2d older = Eigen::Array2d::Zero(), last(1, steps.first_scale * xi);
  p.head<2>() = last;
#pragma GCC unroll 10
  for (int k = 0; k < terms / 2 - 1; ++k) {
    const Eigen::Array2d next =
        steps.scale.col(k) * (xi * xi - steps.shift.col(k)) * last - steps.lag.col(k) * older;
    older = last;
    p.segment<2>(2 * k + 2) = last = next;
  }
  return p;
}

Polynomial interpolate(const Polynomial& values) {
  Polynomial f = Polynomial::Zero();
  if ((values.array() != values[0]).any()) {
    const Polynomial apart = values.array() - values[terms / 2];
    f = combine(tables().to_coefficients, apart.data());
  }
  f[0] += values[terms / 2];
  return f;
}

double variation(const Polynomial& f) {
  return tables().taylor.row(0).tail<terms - 1>().dot(f.tail<terms - 1>().cwiseAbs());
}

void append_roots(const Polynomial& f, std::vector<double>& roots) {
  const double swing = variation(f);
  if (!(std::abs(f[0]) < swing && swing < 1e290)) return;  // Also leaves NaN and overflow alone.
  const Polynomial unit = f / swing;
  RootFinder(unit, roots).search();
}

Polynomial derivative(const Polynomial& f) {
  // P_k' = √(2k + 1) Σ √(2j + 1) P_j over j = k − 1, k − 3, ...
  const auto roots = tables().taylor.row(0);
  Polynomial slope = Polynomial::Zero();
  std::array<double, 2> sums{};
  for (int j = terms - 2; j >= 0; --j)
    slope[j] = roots[j] * (sums[j % 2] += roots[j + 1] * f[j + 1]);
  return slope;
}

double maximum(const Polynomial& f) {
  std::vector<double> places{-1, 1};
  append_roots(derivative(f), places);
  double largest = -infinity;
  for (const double xi : places) largest = std::max(largest, evaluate(f, xi));
  return largest;
}

Square uniform_gram(double centre, double spacing, double count) {
  // Equally spaced points have a known Jacobi matrix J (that of the discrete Chebyshev
  // polynomials), and the mean of f g over them is the dot product of f(J) e_0 and g(J) e_0.
  const Tables& t = tables();
  Eigen::Matrix<double, terms - 1, 1> off;
  for (int k = 1; k < terms; ++k) {
    off[k - 1] = spacing / 2 * t.coupling[k] * std::sqrt(std::max(0.0, count * count - k * k));
  }
  Square v = Square::Zero();
  v(0, 0) = 1;
  for (int k = 1; k < terms; ++k) {
    Polynomial next = centre * v.col(k - 1);
    next.head<terms - 1>() += off.cwiseProduct(v.col(k - 1).tail<terms - 1>());
    next.tail<terms - 1>() += off.cwiseProduct(v.col(k - 1).head<terms - 1>());
    if (k > 1) next -= t.coupling[k - 1] * v.col(k - 2);
    v.col(k) = next * t.inverse_coupling[k];
  }
  Square gram;
  for (int k = 0; k < terms; ++k) gram.col(k) = count * dots(v, v.col(k));
  return gram;
}

}  // namespace rachford::legendre
