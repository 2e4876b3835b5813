#include "engines/sampled/touches.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/bernstein.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;

/// A polynomial's ends and stationary points, with its values there.
class Relief {
 public:
  explicit Relief(const Polynomial& f) : places_{-1} {
    legendre::append_roots(legendre::derivative(f), places_);
    places_.push_back(1);
    for (const double xi : places_) heights_.push_back(legendre::evaluate(f, xi));
  }

  [[nodiscard]] std::size_t size() const { return places_.size(); }
  [[nodiscard]] double place(std::size_t j) const { return places_[j]; }
  [[nodiscard]] double height(std::size_t j) const { return heights_[j]; }
  [[nodiscard]] bool is_summit(std::size_t j) const {
    return (j == 0 || heights_[j] >= heights_[j - 1]) &&
           (j + 1 == size() || heights_[j] >= heights_[j + 1]);
  }
  /// The summit that is reached by going uphill from ξ.
  [[nodiscard]] std::size_t summit_from(double xi) const {
    const std::size_t after =
        std::upper_bound(places_.begin() + 1, places_.end() - 1, xi) - places_.begin();
    return heights_[after] > heights_[after - 1] ? after : after - 1;
  }

 private:
  std::vector<double> places_, heights_;
};

/// One side of a hard term on a piece.
struct PathSide {
  PathPlace place;
  Index term;
  double sign;
  Polynomial excess;
  double tolerance;

  [[nodiscard]] bool may_be_violated() const {
    return excess[0] + legendre::variation(excess) > tolerance &&
           bernstein::upper_bound(excess) > tolerance;
  }
};

template <typename Visit>
void for_each_side(const SampledModel& model, const StepScales& scales, const Matrix& z,
                   const Visit& visit) {
  Nodes series;
  for (Index k = 0; k < model.count(); ++k) {
    const SampleStep& step = model.step(k);
    for (Index j = 0; j < std::ssize(step.pieces); ++j) {
      const PieceShape& shape = step.shape->pieces[j];
      if (!shape.paths.empty()) step.rows_on(j, z.col(k), series);
      for (Index i = 0; i < std::ssize(shape.paths); ++i) {
        const auto [t, row, weight] = shape.paths[i];
        const StepTerm& term = model.form.terms[t];
        if (term.is_soft) continue;
        const Polynomial value = value_series(series, row, term.entries);
        for (const double sign : {-1, 1}) {
          const auto bound = (sign > 0 ? step.pieces[j].upper : step.pieces[j].lower).col(row);
          if (!std::isfinite(bound[0])) continue;
          double tolerance = 0;
          for (Index r = row; r < row + term.rows(); ++r)
            tolerance += scales.tolerance(shape.row_sizes.row(r), bound[0]);
          visit(PathSide{{k, j, i}, t, sign, sign * (value - bound), tolerance});
        }
      }
    }
  }
}

/// The multiplier of a term at a stage's start, if it has one on that side; else null.
double* mass_at_start(const SampledModel& model, SampledWitness& witness, Index k,
                      const PathSide& side) {
  const std::vector<TermRows>& flats = model.step(k).shape->flats;
  const auto flat = std::ranges::find(flats, side.term, &TermRows::term);
  if (flat == flats.end()) return nullptr;
  double* mass = &witness.flats[model.first_row(k) + flat->row];
  return side.sign * *mass > 0 ? mass : nullptr;
}

auto atoms_at(const std::vector<PathAtom>& atoms, const PathPlace& place) {
  const auto first = std::ranges::lower_bound(atoms, place, {}, &PathAtom::place);
  return std::pair{first, std::find_if(first, atoms.end(),
                                       [&](const PathAtom& atom) { return atom.place != place; })};
}

}  // namespace

double follow_touches(const SampledModel& model, const StepScales& scales, SampledWitness& witness,
                      bool keeps_old) {
  // On a flat stretch an atom stays, unless the summit is this near.
  constexpr double short_climb = 1e-3;
  std::vector<PathAtom> moved;
  double worst = 0;
  for_each_side(model, scales, witness.z, [&](const PathSide& side) {
    const auto [first, end] = atoms_at(witness.atoms, side.place);
    const auto bears = [&](const PathAtom& atom) { return side.sign * atom.mass[0] > 0; };
    if (std::none_of(first, end, bears) && !side.may_be_violated()) return;
    const Relief relief(side.excess);
    Vector masses = Vector::Zero(static_cast<Index>(relief.size()));
    double resting = 0, moment = 0;  // Those that stay become one, at their centre of mass.
    for (auto atom = first; atom != end; ++atom) {
      if (!bears(*atom)) continue;
      const std::size_t summit = relief.summit_from(atom->xi);
      const bool is_flat =
          relief.height(summit) - legendre::evaluate(side.excess, atom->xi) <= side.tolerance;
      if (is_flat && std::abs(relief.place(summit) - atom->xi) > short_climb) {
        resting += atom->mass[0];
        moment += atom->mass[0] * atom->xi;
      } else {
        masses[static_cast<Index>(summit)] += atom->mass[0];
      }
    }
    if (resting != 0) moved.push_back({side.place, moment / resting, Vector::Constant(1, resting)});
    const auto [k, piece, path] = side.place;
    for (std::size_t j = 0; j < relief.size(); ++j) {
      const bool is_violated = relief.is_summit(j) && relief.height(j) > side.tolerance;
      double& mass = masses[static_cast<Index>(j)];
      // The program holds the row at the sample itself, so what is left there can't be helped.
      const bool is_at_sample = j == 0 && piece == 0;
      if (is_violated && !is_at_sample) worst = std::max(worst, relief.height(j) / side.tolerance);
      // A sample on the slope of an inner summit gives that its mass.
      const bool is_inner = relief.is_summit(j) && j > 0 && j + 1 < relief.size();
      if (is_inner && !model.form.terms[side.term].sees_controls) {
        const bool is_last = piece + 1 == std::ssize(model.step(k).pieces);
        for (const auto& [is_beside, stage, foot] :
             {std::tuple{piece == 0 && j == 1, k, j - 1},
              {is_last && j + 2 == relief.size(), k + 1, j + 1}}) {
          const bool is_higher = relief.height(j) > relief.height(foot) + side.tolerance;
          double* held =
              is_beside && is_higher ? mass_at_start(model, witness, stage, side) : nullptr;
          if (held != nullptr) mass += std::exchange(*held, 0);
        }
      }
      if (mass != 0 || (is_violated && !is_at_sample))
        moved.push_back({side.place, relief.place(j), Vector::Constant(1, mass)});
    }
  });
  const std::vector<PathAtom> old = std::exchange(witness.atoms, moved);
  if (!keeps_old) return worst;
  for (const PathAtom& atom : old) {
    const auto [first, end] = atoms_at(moved, atom.place);
    const auto is_beside = [&](const PathAtom& own) {
      return std::abs(own.xi - atom.xi) < short_climb;
    };
    if (std::none_of(first, end, is_beside))
      witness.atoms.push_back({atom.place, atom.xi, Vector::Zero(1)});
  }
  std::ranges::stable_sort(witness.atoms, {}, &PathAtom::place);
  return worst;
}

double surround_touches(const SampledModel& model, const StepScales& scales,
                        SampledWitness& witness) {
  // Each round then gains a factor of 16 or more in the excess.
  constexpr int parts = 4;
  std::vector<PathAtom> added;
  double worst = 0;
  for_each_side(model, scales, witness.z, [&](const PathSide& side) {
    if (!side.may_be_violated()) return;
    const auto [first, end] = atoms_at(witness.atoms, side.place);
    const Relief relief(side.excess);
    const Vector none = Vector::Zero(model.form.terms[side.term].rows());
    for (std::size_t j = side.place.piece == 0 ? 1 : 0; j < relief.size(); ++j) {
      if (!relief.is_summit(j) || relief.height(j) <= side.tolerance) continue;
      const double xi = relief.place(j);
      double nearest = std::abs(xi) == 1 ? 0 : xi < 0 ? -1 : 1;
      for (auto atom = first; atom != end; ++atom) {
        if (std::abs(atom->xi - xi) < std::abs(nearest - xi)) nearest = atom->xi;
      }
      if (std::abs(nearest - xi) < 1e-9) continue;  // It is held there already.
      worst = std::max(worst, relief.height(j) / side.tolerance);
      for (int i = -1; i < (std::abs(xi) == 1 ? 1 : parts); ++i) {
        const double place = xi + i * (nearest - xi) / parts;
        if (std::abs(place) <= 1) added.push_back({side.place, place, none});
      }
    }
  });
  witness.atoms.insert(witness.atoms.end(), added.begin(), added.end());
  std::ranges::stable_sort(witness.atoms, {}, &PathAtom::place);
  return worst;
}

}  // namespace rachford
