#include "certificate/energy/separation.hpp"

#include <algorithm>
#include <cmath>

#include "certificate/energy/support.hpp"
#include "runtime/watch.hpp"

// The constants here steer the search. None of them enters the inequality.

namespace rachford {
namespace {

constexpr int most_rounds = 60;
constexpr int most_nudges = 20;
/// A leak matters above this share of the margin without it.
constexpr double negligible_leak = 1e-12;

/// Per control, a thousand times the largest that √r u gets on any piece.
Vector far_bounds(const Answer& answer) {
  const std::vector<Piece>& pieces = answer.space().flow().pieces();
  Vector sizes = Vector::Zero(answer.space().model().controls());
  for (std::size_t j = 0; j < pieces.size(); ++j) {
    sizes = sizes.cwiseMax(answer.control().piece_norms().col(j) / std::sqrt(pieces[j].width()));
  }
  return 1e3 * sizes;
}

/// The shortest s with rowsᵀ s + excesses ≤ 0, by Hildreth's method, as far as that gets.
Vector shortest_step(const Matrix& rows, const Vector& excesses) {
  Vector step = Vector::Zero(rows.rows());
  Vector multipliers = Vector::Zero(rows.cols());
  for (int sweep = 0; sweep < 300; ++sweep) {
    for (Index k = 0; k < rows.cols(); ++k) {
      const double square = rows.col(k).squaredNorm();
      if (!(square > 0)) continue;
      const double change =
          std::max(-multipliers[k], (excesses[k] + rows.col(k).dot(step)) / square);
      multipliers[k] += change;
      step -= change * rows.col(k);
    }
  }
  return step;
}

class Search {
 public:
  Search(const Answer& answer, const AdjointBasis& all, double vanishing)
      : space_(answer.space()),
        all_(all),
        basis_(all),
        vanishing_(vanishing),
        far_(far_bounds(answer)),
        silent_(uniform_mask(space_.model(), false)),
        weights_(all.coordinates_of(answer.adjoint())) {
    weights_ /= peak(weights_);
  }

  void run(Separation& best) {
    for (int round = 0, nudges = 0; round < most_rounds && peak(weights_) > 0; ++round) {
      progress("the proof of infeasibility");
      const AdjointBasis adjoint = basis_.combined(weights_);
      const AdjointEnclosure enclosure(space_, adjoint);
      BoxSupport support = box_support(enclosure, silent_, far_);
      const double near_margin = record(adjoint, support, best);
      std::erase_if(support.leaks, [&](const Leak& leak) {
        return leak.support <= negligible_leak * near_margin;
      });
      if (support.leaks.empty() || (round == 0 && !(near_margin > 0))) return;
      if (silence(enclosure, support.leaks, nudges >= most_nudges)) {
        nudges = 0;
      } else {
        nudge(enclosure, support.leaks);
        ++nudges;
      }
    }
  }

 private:
  /// Returns the margin without the leaks.
  double record(const AdjointBasis& adjoint, const BoxSupport& support, Separation& best) const {
    const Pairings paired = space_.pairings(adjoint);
    const double error = paired.errors[0] + paired.rounding[0];
    const double norm = space_.duals_of(adjoint.columns).col(0).stableNorm();
    const double margin = (paired.values[0] - error - support.total()) / norm;
    if (margin > best.margin && norm > 0) {
      best.margin = margin;
      best.error = (error + support.error) / norm;
    }
    const double near_margin = paired.values[0] - error - support.near;
    double leaked = 0;
    for (const Leak& leak : support.leaks) leaked += leak.weight;
    if (leaked > 0) best.ruled_out = std::max(best.ruled_out, near_margin / leaked);
    return near_margin;
  }

  [[nodiscard]] int stretch_of(std::size_t piece) const {
    return space_.flow().segments()[space_.flow().pieces()[piece].segment].cell->stretch;
  }

  /// Makes w zero on the stretches where no sign is safe or it tends to zero anyway; if
  /// `regardless`, then also where it comes nearest to that. False if there are none.
  bool silence(const AdjointEnclosure& enclosure, const std::vector<Leak>& leaks, bool regardless) {
    Matrix sizes = Matrix::Zero(silent_.rows(), silent_.cols());
    Matrix terms = sizes;
    for (std::size_t j = 0; j < space_.flow().pieces().size(); ++j) {
      for (Index i = 0; i < sizes.rows(); ++i) {
        sizes(i, stretch_of(j)) = std::max(sizes(i, stretch_of(j)), peak(enclosure.z(j, i)));
        terms(i, stretch_of(j)) = std::max(terms(i, stretch_of(j)), enclosure.z_terms(j, i));
      }
    }
    const auto share = [&](const Leak& leak) {
      return sizes(leak.control, stretch_of(leak.piece)) / terms.row(leak.control).maxCoeff();
    };
    double limit = vanishing_;
    if (regardless) limit = std::max(limit, share(*std::ranges::min_element(leaks, {}, share)));
    const Index before = silent_.count();
    for (const Leak& leak : leaks) {
      if (leak.side == Side::inside || !(share(leak) > limit)) {
        silent_(leak.control, stretch_of(leak.piece)) = true;
      }
    }
    if (silent_.count() == before) return false;
    guards_.clear();
    const Vector adjoint = basis_.columns * weights_;
    basis_ = silent_adjoints(space_.flow(), all_, silent_).adjoints;
    weights_ = basis_.coordinates_of(adjoint);
    return true;
  }

  /// Takes w clear of the far bound's sign at each leak's worst point, and at all earlier ones.
  void nudge(const AdjointEnclosure& enclosure, const std::vector<Leak>& leaks) {
    for (const Leak& leak : leaks) {
      const double sign = leak.side == Side::upper ? 1 : -1;
      const legendre::Polynomial z = sign * enclosure.z(leak.piece, leak.control);
      const double error = enclosure.z_error(leak.piece, leak.control);
      double xi = (leak.arc.from + leak.arc.to) / 2;
      for (const double end : {leak.arc.from, leak.arc.to}) {
        if (legendre::evaluate(z, end) > legendre::evaluate(z, xi) + 2 * error) xi = end;
      }
      guards_.push_back({leak.piece, leak.control, sign * legendre::basis_at(xi),
                         std::max(legendre::evaluate(z, xi), 0.0) / 2 + 4 * error});
    }
    const Index n = space_.model().states();
    const Matrix duals = space_.duals_of(basis_.columns);
    const Vector scales = column_norms(duals).cwiseMax(1e-150).cwiseInverse();
    const Matrix to_weights =
        scales.asDiagonal() * reveal_columns(duals * scales.asDiagonal(), 1e-13).right_inverse();
    Matrix rows(to_weights.cols(), guards_.size());
    Vector excesses(guards_.size());
    for (Index k = 0; k < rows.cols(); ++k) {
      const auto& [j, i, at, clearance] = guards_[k];
      const Piece& piece = space_.flow().pieces()[j];
      const Vector gain =
          piece.data->gain.middleRows(i * legendre::terms, legendre::terms).transpose() *
          Vector(at);
      const Vector row =
          basis_.columns.middleRows(static_cast<Index>(piece.segment) * n, n).transpose() * gain;
      rows.col(k) = to_weights.transpose() * row;
      excesses[k] = row.dot(weights_) + clearance;
    }
    weights_ += to_weights * shortest_step(rows, excesses);
  }

  /// A point at which w must keep its distance from one sign.
  struct Guard {
    std::size_t piece;
    Index control;
    legendre::Polynomial at;  ///< Takes w to its value there, positive for the wrong sign.
    double clearance;
  };

  const AdjointSpace& space_;
  const AdjointBasis& all_;
  AdjointBasis basis_;  // Of the adjoints that are silent where they must be.
  double vanishing_;    // Where w is below this share of its terms, it is taken to tend to zero.
  Vector far_;
  ControlMask silent_;
  Vector weights_;
  std::vector<Guard> guards_;
};

}  // namespace

Separation find_separation(const Answer& answer) {
  const AdjointSpace& space = answer.space();
  Separation best;
  if (space.has_doubtful_start()) return best;
  const auto search = [&](const AdjointBasis& basis) {
    // In an ill-conditioned problem all of w is far below its terms.
    for (const double vanishing : {1e-4, 1e-11}) {
      if (!(best.margin > 0)) Search(answer, basis, vanishing).run(best);
    }
  };
  search(space.raw());
  // Where the plant is unstable, only the shot adjoints keep the digits of a small p(tf).
  if (!(best.margin > 0) && !space.raw().is_shot) {
    if (const auto shot = shoot_adjoints(space.flow())) search(*shot);
  }
  return best;
}

}  // namespace rachford
