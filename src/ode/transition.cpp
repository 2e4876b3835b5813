#include "ode/transition.hpp"

#include <algorithm>
#include <cstdint>
#include <optional>

#include "algebra/legendre.hpp"
#include "ode/equations.hpp"
#include "ode/exponential.hpp"

namespace rachford {
namespace {

using legendre::terms;

/// The last two coefficients stand well above the integrator's noise only if the piece is too wide.
bool is_resolved(const Matrix& at_nodes, double tolerance) {
  const Index entries = at_nodes.size() / terms;
  const Matrix tail = Matrix::Map(at_nodes.data(), entries, terms) *
                      legendre::tables().to_coefficients.bottomRows<2>().transpose();
  return peak(tail) <= tolerance * std::max(1.0, peak(at_nodes));
}

/// How large each entry of Φ can get, up to 1, by the series of exp(|A| length). The far ends of a
/// chain of integrators are coupled by length^k / k!, and need their digits as much as the rest.
Matrix entry_sizes(const Matrix& links, double length) {
  const Product times_links(links);
  Matrix sizes = Matrix::Identity(links.rows(), links.cols());
  Matrix term = sizes;
  Matrix next = sizes;
  for (int k = 1; k <= std::min<Index>(links.rows() - 1, 12) && sizes.minCoeff() < 1e-3; ++k) {
    times_links.from_right(links.data(), term.data(), next.data(), links.rows());
    term = (length / k * next).cwiseMin(1);
    sizes = sizes.cwiseMax(term);
  }
  return 0.1 * sizes.cwiseMax(1e-7);
}

/// 1 where a chain of nonzero entries leads from the column's state to the row's, by Warshall's
/// algorithm on words of bits.
Matrix chains_of(const MatrixView& a) {
  const Index n = a.rows();
  const Index words = (n + 63) / 64;
  std::vector<std::uint64_t> bits(n * words);
  const auto has = [&](Index i, Index j) { return (bits[i * words + j / 64] >> j % 64 & 1) != 0; };
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) {
      if (i == j || a(i, j) != 0) bits[i * words + j / 64] |= std::uint64_t{1} << j % 64;
    }
  }
  for (Index k = 0; k < n; ++k) {
    for (Index i = 0; i < n; ++i) {
      for (Index w = 0; w < words && has(i, k); ++w) bits[i * words + w] |= bits[k * words + w];
    }
  }
  return Matrix::NullaryExpr(n, n, [&](Index i, Index j) { return has(i, j) ? 1.0 : 0.0; });
}

class TransitionSolver {
 public:
  TransitionSolver(const Model& model, const Cell& cell, const Spectrum& spectrum, double tolerance,
                   ConstantPlant method)
      : cell_(cell),
        spectrum_(spectrum),
        tolerance_(tolerance),
        method_(method),
        links_(model.typical().a().cwiseAbs()),
        chains_(chains_of(model.peaks_in(cell).a())),
        n_(model.states()),
        ode_(model, n_),
        integrator_(n_, n_) {
    if (model.a_varies_in(cell)) return;
    Coefficients data = model.constants();
    model.evaluate(cell, 0, data);
    exponential_.emplace(data.a());
  }

  void solve(double back, double length, int halvings, std::vector<Transition>& segments) {
    Transition whole{grade_pieces(spectrum_, length, Model::varies_in(cell_)), {}, {}, {}};
    if (integrate(back, whole, halvings > 0)) return segments.push_back(std::move(whole));
    solve(back + length / 2, length / 2, halvings - 1, segments);
    solve(back, length / 2, halvings - 1, segments);
  }

 private:
  /// False if `picky` and a piece is not resolved.
  bool integrate(double back, Transition& segment, bool picky) {
    const double rate = spectral_radius(spectrum_);
    const Matrix sizes = entry_sizes(links_, segment.cuts.back());
    segment.across.setIdentity(n_, n_);
    segment.sizes = sizes.cwiseProduct(chains_).cwiseMax(segment.across);
    // Squaring rounds a stiff plant's slow modes more than BDF does, which a small one can afford.
    constexpr Index most_for_bdf = 16;
    const double length = segment.cuts.back();
    const bool by_cvodes =
        method_ == ConstantPlant::by_cvodes || (is_stiff(rate * length) && n_ <= most_for_bdf);
    segment.by_exponential = exponential_ && (!by_cvodes || rings(spectrum_, length));
    for (std::size_t k = 0; k + 1 < segment.cuts.size(); ++k) {
      const double width = segment.cuts[k + 1] - segment.cuts[k];
      const Matrix& at_nodes = segment.at_nodes.emplace_back(
          exponential_ && segment.by_exponential
              ? exponential_->cross(width, segment.across)
              : cross(back + segment.cuts[k], {width, rate, tolerance_, sizes.data()},
                      segment.across));
      segment.sizes = segment.sizes.cwiseMax(peaks_of(at_nodes));
      const double noise = std::max(1e-13, 1e-2 * epsilon * rate * width);
      if (picky && !is_resolved(at_nodes, segment.cuts.size() > 2 ? 10 * noise : noise))
        return false;
    }
    return true;
  }

  /// As Exponential::cross(), by CVODES.
  Matrix cross(double back, Leg leg, Matrix& transition) {
    // The nodes are symmetric, so the j-th stop going back is the j-th node from the end.
    const legendre::Polynomial stops = leg.length / 2 * (1 + legendre::tables().nodes.array());
    leg.stops = {stops.data(), terms};
    Matrix at_nodes(n_, terms * n_);
    ode_.place(cell_, back);
    integrator_.advance(ode_, leg, transition.data(), [&](std::size_t j, const double* y) {
      at_nodes.middleCols(static_cast<Index>(terms - 1 - j) * n_, n_) = Matrix::Map(y, n_, n_);
    });
    return at_nodes;
  }

  const Cell& cell_;
  const Spectrum& spectrum_;
  double tolerance_;
  ConstantPlant method_;
  Matrix links_, chains_;
  Index n_;
  AdjointOde ode_;
  Integrator integrator_;
  std::optional<Exponential> exponential_;
};

}  // namespace

Matrix peaks_of(const Matrix& at_nodes) {
  const Index n = at_nodes.rows();
  Matrix peaks = Matrix::Zero(n, n);
  for (Index j = 0; j < terms; ++j)
    peaks = peaks.cwiseMax(at_nodes.middleCols(j * n, n).cwiseAbs());
  return peaks;
}

std::vector<Transition> integrate_transitions(const Model& model, const Cell& cell,
                                              const Spectrum& spectrum, double back, double length,
                                              double tolerance, ConstantPlant method) {
  constexpr int most_halvings = 5;  // Past that the tail is noise, which the certificate judges.
  std::vector<Transition> segments;
  TransitionSolver(model, cell, spectrum, tolerance, method)
      .solve(back, length, most_halvings, segments);
  return segments;
}

}  // namespace rachford
