#include "engines/sampled/first_witness.hpp"

#include <algorithm>
#include <cmath>

#include "engines/sampled/soft_stretches.hpp"

namespace rachford {
namespace {

/// By how many steps the horizon has moved. A loop that keeps its clock at rest shows it by a start
/// that lies where the earlier answer went next.
Index steps_moved(const SampledCase& problem, const SampledCase& earlier, const Matrix& z) {
  const SampledForm& form = earlier.model->form;
  if (problem.t0 != earlier.t0) {
    const double moved = problem.t0 - earlier.t0 + form.times.widths[0] / 2;
    return moved < 0 ? 0 : static_cast<Index>(form.times.step_at(moved));
  }
  double vote = 0;
  for (Index i = 0; i < form.plant_states; ++i) {
    const double stayed = std::abs(problem.start[i] - z(form.controls + i, 0));
    const double went = std::abs(problem.start[i] - z(form.controls + i, 1));
    if (stayed + went > 0) vote += (stayed - went) / (stayed + went);
  }
  return vote > 0 ? 1 : 0;
}

/// Each of the earlier terms among the present ones, or −1.
std::vector<Index> matched_terms(const SampledForm& form, const SampledForm& earlier) {
  std::vector<Index> matches;
  auto next = form.terms.begin();
  for (const StepTerm& term : earlier.terms) {
    const auto found = std::find_if(next, form.terms.end(), [&](const StepTerm& own) {
      return own.kind == term.kind && own.sign == term.sign && own.entries == term.entries &&
             own.is_soft == term.is_soft && own.report == term.report && own.name == term.name;
    });
    matches.push_back(found == form.terms.end() ? -1 : found - form.terms.begin());
    if (found != form.terms.end()) next = found + 1;
  }
  return matches;
}

/// Steps with the same active rows, in a run this long, lie clear of the horizon's end.
constexpr int tail_run = 6;

class Shift {
 public:
  Shift(const SampledCase& problem, const SampledCase& earlier, const SampledWitness& answer)
      : model_(*problem.model), earlier_(*earlier.model), answer_(answer), witness_(model_) {
    const Index moved = steps_moved(problem, earlier, answer.z), states = model_.form.states;
    const Index seam = moved > 0 ? last_plain_step() : earlier_.count() - 1;
    for (Index k = 0; k <= model_.count(); ++k) {
      const Index from_end = earlier_.count() - (model_.count() - k);
      const Index j = from_end > seam ? from_end : std::min(k + moved, seam);
      witness_.z.col(k) = answer.z.col(j);
      take_flats(k, j);
      take_paths(k, j);
    }
    Vector start = problem.start;
    for (const Index i : model_.form.free_start) start[i] = witness_.z(model_.form.controls + i, 0);
    witness_.z.col(0).tail(states) = start;
    std::ranges::stable_sort(witness_.atoms, {}, &PathAtom::place);
    std::ranges::stable_sort(witness_.densities, {}, &PathDensity::place);
    reset_stretches(model_, witness_);
  }

  SampledWitness take() { return std::move(witness_); }

 private:
  /// What is active near the end of the horizon moves with that end. So the new steps are copies of
  /// the last one that has the same active rows as those before it.
  [[nodiscard]] Index last_plain_step() const {
    const auto atoms_in = [&](Index j) {
      return std::ranges::count_if(answer_.atoms,
                                   [&](const PathAtom& atom) { return atom.place.step == j; });
    };
    const double noise = 1e-9 * peak(answer_.flats);
    const auto is_like_next = [&](Index j) {
      const Index count = earlier_.step(j).shape->rows.rows();
      if (earlier_.step(j + 1).shape->rows.rows() != count) return false;
      const auto bears = [&](Index k) {
        return answer_.flats.segment(earlier_.first_row(k), count).array().abs() > noise;
      };
      return (bears(j) == bears(j + 1)).all() && (atoms_in(j) > 0) == (atoms_in(j + 1) > 0);
    };
    for (Index j = earlier_.count() - 1, alike = 0; j > earlier_.count() / 2; --j) {
      alike = is_like_next(j - 1) ? alike + 1 : 0;
      if (alike == tail_run) return j + (tail_run - 1) / 2;
    }
    return earlier_.count() - 1;
  }

  Index match_of(Index term) {
    if (matches_.empty()) matches_ = matched_terms(model_.form, earlier_.form);
    return matches_[term];
  }

  void take_flats(Index k, Index j) {
    const StepShape &shape = *model_.step(k).shape, &theirs = *earlier_.step(j).shape;
    const auto copy = [&](Index to, Index from, Index count) {
      witness_.flats.segment(model_.first_row(k) + to, count) =
          answer_.flats.segment(earlier_.first_row(j) + from, count);
    };
    if (&shape == &theirs) return copy(0, 0, shape.rows.rows());
    for (const TermRows& flat : theirs.flats) {
      const auto own = std::ranges::find(shape.flats, match_of(flat.term), &TermRows::term);
      if (own != shape.flats.end()) copy(own->row, flat.row, earlier_.form.terms[flat.term].rows());
    }
  }

  /// Where a place in the earlier step lies in the step k, with a `path` of −1 if nowhere.
  std::pair<PathPlace, double> moved_place(Index k, const PathPlace& place, double xi) {
    const StepShape &shape = *model_.step(k).shape, &theirs = *earlier_.step(place.step).shape;
    if (&shape == &theirs) return {{k, place.piece, place.path}, xi};
    if (shape.pieces.empty()) return {{k, 0, -1}, 0};
    const PieceShape& piece = theirs.pieces[place.piece];
    const auto [own, own_xi] = locate_in(shape, piece.offset_at(xi), xi > 0);
    return {{k, own, path_of(shape.pieces[own], match_of(piece.paths[place.path].term))}, own_xi};
  }

  void take_paths(Index k, Index j) {
    const PathPlace first{j, 0, 0};
    const auto& atoms = answer_.atoms;
    for (auto atom = std::ranges::lower_bound(atoms, first, {}, &PathAtom::place);
         atom != atoms.end() && atom->place.step == j; ++atom) {
      const auto [place, xi] = moved_place(k, atom->place, atom->xi);
      // The exchange method leaves many idle ones around each touch.
      if (place.path >= 0 && std::abs(atom->mass[0]) > 1e-6 * largest_mass())
        witness_.atoms.push_back({place, xi, atom->mass});
    }
    const auto& densities = answer_.densities;
    for (auto own = std::ranges::lower_bound(densities, first, {}, &PathDensity::place);
         own != densities.end() && own->place.step == j; ++own) {
      const auto [place, xi] = moved_place(k, own->place, (own->from + own->to) / 2);
      if (place.path >= 0) witness_.densities.push_back({place, own->from, own->to, own->series});
    }
  }

  double largest_mass() {
    if (largest_mass_ == 0) {
      for (const PathAtom& atom : answer_.atoms)
        largest_mass_ = std::max(largest_mass_, std::abs(atom.mass[0]));
    }
    return largest_mass_;
  }

  const SampledModel &model_, &earlier_;
  const SampledWitness& answer_;
  SampledWitness witness_;
  std::vector<Index> matches_;
  double largest_mass_ = 0;
};

}  // namespace

SampledWitness resting_witness(const SampledCase& problem) {
  SampledWitness witness(*problem.model);
  witness.z.bottomRows(problem.start.size()).colwise() = problem.start;
  reset_stretches(*problem.model, witness);
  return witness;
}

std::optional<SampledWitness> shifted_witness(const SampledCase& problem,
                                              const SampledCase& earlier,
                                              const SampledWitness& answer) {
  const SampledForm &form = problem.model->form, &theirs = earlier.model->form;
  if (form.controls != theirs.controls || form.part_of != theirs.part_of ||
      form.free_start != theirs.free_start)
    return std::nullopt;
  return Shift(problem, earlier, answer).take();
}

}  // namespace rachford
