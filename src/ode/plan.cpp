#include "ode/plan.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/factor.hpp"
#include "algebra/legendre.hpp"
#include "ode/integrator.hpp"

namespace rachford {
namespace {

/// The |λ| × width that one polynomial resolves; less where it is multiplied by varying data.
double reach(bool varies) { return varies ? 3 : 4.5; }

/// A segment loses at most a digit to growth.
constexpr double most_growth = 2.5;
/// A mode that has decayed by this many e-folds is below rounding.
constexpr double dead = 38;

/// Rounds up, but not for rounding's sake.
double whole(double count) { return std::max(1.0, std::ceil(count * (1 - 1e-6))); }

}  // namespace

Spectrum spectrum_of(const Model& model, const Cell& cell) {
  if (model.has_constant_a()) return model.spectrum();
  Coefficients data = model.constants();
  Spectrum spectrum;
  for (const double fraction : {0.5, 0.0, 1.0}) {
    model.evaluate(cell, fraction * (cell.end - cell.begin), data);
    const Spectrum frozen = eigenvalues(data.a());
    spectrum.insert(spectrum.end(), frozen.begin(), frozen.end());
    if (!model.a_varies_in(cell)) break;
  }
  return spectrum;
}

double spectral_radius(const Spectrum& spectrum) {
  double radius = 0;
  for (const auto& lambda : spectrum) radius = std::max(radius, std::abs(lambda));
  return radius;
}

bool rings(const Spectrum& spectrum, double length) {
  return std::ranges::any_of(spectrum, [&](const std::complex<double>& lambda) {
    return std::abs(lambda.imag()) > 3 * std::abs(lambda.real()) &&
           is_stiff(std::abs(lambda) * length);
  });
}

double count_segments(const Spectrum& spectrum, double length, bool varies) {
  double for_all = 0;
  double for_lasting = 0;
  double slowest = -infinity;
  for (const auto& lambda : spectrum) {
    const double growth = lambda.real() * length;
    slowest = std::max(slowest, growth);
    for_all = std::max({for_all, std::abs(lambda) * length / reach(varies), growth / most_growth});
    if (growth > -4 * dead) {
      for_lasting = std::max(
          {for_lasting, std::abs(lambda.imag()) * length / reach(varies), growth / most_growth});
    }
  }
  // Where the whole state fades, what is left of it sets the size of the control.
  if (slowest > -dead) for_lasting = std::max(for_lasting, -slowest / (2 * most_growth));
  // A graded segment costs about as much as thirty plain ones.
  return whole(for_all > 30 * whole(for_lasting) ? for_lasting : for_all);
}

std::vector<double> grade_pieces(const Spectrum& spectrum, double length, bool varies) {
  std::vector<double> cuts{0};
  while (cuts.back() < length) {
    double width = infinity;
    for (const auto& lambda : spectrum) {
      // A mode's decay so far buys width, since the truncation error goes as width^terms.
      const double decay = std::max(0.0, -lambda.real() * cuts.back());
      if (decay > dead) continue;
      width = std::min(width, reach(varies) * std::exp(decay / legendre::terms) / std::abs(lambda));
    }
    cuts.push_back(whole((length - cuts.back()) / width) == 1 ? length : cuts.back() + width);
  }
  return cuts;
}

}  // namespace rachford
