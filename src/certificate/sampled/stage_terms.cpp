// The flat terms of a stage, and the hard ones between its samples.
#include <algorithm>
#include <cmath>

#include "algebra/bernstein.hpp"
#include "certificate/common/judgement.hpp"
#include "certificate/sampled/examiner.hpp"
#include "model/terms/norm_term.hpp"

namespace rachford {
namespace {

/// The largest value of f if that is positive, and otherwise anything up to 0.
double positive_maximum(const legendre::Polynomial& f) {
  if (!(f[0] + legendre::variation(f) > 0) || bernstein::upper_bound(f) <= 0) return 0;
  return legendre::maximum(f);
}

/// multiplier × (head − bound), for the bound that its sign points at.
double pairing_of(double multiplier, double head, double lower, double upper) {
  return multiplier == 0 ? 0 : multiplier * (head - (multiplier > 0 ? upper : lower));
}

double finite_size(double bound) { return std::isfinite(bound) ? std::abs(bound) : 0; }

}  // namespace

void SampledExaminer::note_excess(Index term, double excess, std::pair<double, double> terms,
                                  double fixed) {
  Excess& seen = excesses_[term];
  const double size = terms.first + fixed;
  const double beyond = std::max(excess - step_rounding * (size + terms.second), 0.0);
  seen.worst = worse(seen.worst, beyond);
  seen.share = worse(seen.share, ratio(beyond, size));
  if (seen.whole * (size + terms.second) > excess * seen.terms) return;
  seen.whole = excess;
  seen.terms = size + terms.second;
}

void SampledExaminer::add_pairing(Index part, double pairing, double terms) {
  parts_(part, gap) += std::abs(pairing);
  parts_(part, dual_rounding) += 2 * epsilon * terms;
  margin_ += pairing;
  margin_terms_ += terms;
}

void SampledExaminer::add_soft_cost(const StepTerm& term, double paid, double conjugate,
                                    double pairing, double terms) {
  auto part = parts_.row(term.part);
  if (term.feeds < 0) {
    (term.kind == StepTerm::Kind::price ? verdict_.fuel : verdict_.penalty) += paid;
    part[cost] += paid;
    part[scale] += paid;
    part[cost_rounding] += 2 * epsilon * terms;
  }
  part[gap] += std::abs(paid + conjugate - pairing);
  part[dual_rounding] += 2 * epsilon * terms;
  margin_ += pairing;
  margin_terms_ += terms;
}

void SampledExaminer::add_flats(Index k) {
  const SampleStep& step = model_->step(k);
  const StepShape& shape = *step.shape;
  if (shape.flats.empty()) return;
  values_ = step.constants;
  values_.noalias() += shape.rows * witness_->z.col(k);
  masses_ = witness_->flats.segment(model_->first_row(k), shape.rows.rows());
  for (const TermRows& flat : shape.flats) add_flat(step, flat, k);
  for (Index r = 0; r < masses_.size(); ++r) {
    if (masses_[r] == 0) continue;
    gradient_.col(k) += masses_[r] * shape.rows.row(r);
    if (is_conflict()) gradient_terms_ += std::abs(masses_[r]) * shape.row_sizes.row(r);
  }
}

void SampledExaminer::add_flat(const SampleStep& step, const TermRows& flat, Index k) {
  const StepTerm& term = form().terms[flat.term];
  const Index r = flat.row;
  const double lower = step.lower[r], upper = step.upper[r];
  const auto entries = values_.segment(r + 1, term.entries);
  const double value = values_[r] + (term.entries > 0 ? entries.norm() : 0);
  const double beyond = std::max(value - upper, lower - value);
  Excess& seen = excesses_[flat.term];
  seen.low = std::min(seen.low, value);
  seen.high = std::max(seen.high, value);
  auto mass = masses_.segment(r, term.rows());
  // A conflict needs no cost, and gets the boxes' multipliers from its own adjoint.
  if (is_conflict() && ((term.is_soft && term.feeds < 0) || term.kind == StepTerm::Kind::box)) {
    mass.setZero();
    return;
  }
  if (term.entries > 0 || term.is_soft) mass[0] = std::max(mass[0], mass.tail(term.entries).norm());
  if (beyond <= 0 && mass[0] == 0) return;

  std::pair<double, double> terms{0, 0};
  for (Index i = r; i < r + term.rows(); ++i) {
    const auto [own, references] = terms_of(step.shape->row_sizes.row(i), k);
    terms = {terms.first + own, terms.second + references};
  }
  const double fixed = step.constants.segment(r, term.rows()).lpNorm<1>() +
                       finite_size(value - lower < upper - value ? lower : upper);
  const auto pairing = [&] {
    return pairing_of(mass[0], values_[r], lower, upper) + mass.tail(term.entries).dot(entries);
  };
  if (!term.is_soft) {
    if (!(beyond <= 0)) note_excess(flat.term, beyond, terms, fixed);
    return add_pairing(term.part, pairing(), std::abs(mass[0]) * (terms.first + fixed));
  }
  const double over = std::max(beyond, 0.0), squared = step.squared[r];
  const double penalty = term.feeds < 0 ? step.penalty[r] : flat.weight * costate_[term.feeds];
  if (penalty < 0) verdict_.fault = "the multiplier of an integral of a norm has the wrong sign";
  if (term.feeds >= 0) fed_[term.feeds] += flat.weight * over;
  if (squared == 0 && mass[0] > penalty) mass *= penalty / mass[0];
  const double unpaid = squared > 0 ? std::max(mass[0] - penalty, 0.0) : 0;
  add_soft_cost(term, (penalty + squared * over / 2) * over, ratio(unpaid * unpaid, 2 * squared),
                pairing(), (penalty + squared * over + unpaid) * (terms.first + fixed));
}

double SampledExaminer::path_terms(const PathPlace& place) const {
  const SampleStep& step = model_->step(place.step);
  const PieceShape& shape = step.shape->pieces[place.piece];
  const HeldPiece& piece = step.pieces[place.piece];
  const TermRows& path = shape.paths[place.path];
  double terms = 0;
  for (Index i = path.row; i < path.row + form().terms[path.term].rows(); ++i)
    terms += shape.row_sizes.row(i).dot(sizes_.col(place.step)) +
             legendre::magnitude(piece.offsets.col(i));
  return terms;
}

void SampledExaminer::add_path_gradient(const PathPlace& place, const Nodes& moments) {
  const PieceShape& shape = model_->step(place.step).shape->pieces[place.piece];
  for (Index i = 0, row = shape.paths[place.path].row; i < moments.cols(); ++i, ++row) {
    gradient_.col(place.step).noalias() += shape.map_of(row).transpose() * moments.col(i);
    if (is_conflict()) gradient_terms_ += std::abs(moments(0, i)) * shape.row_sizes.row(row);
  }
}

void SampledExaminer::add_paths(Index k) {
  const SampleStep& step = model_->step(k);
  for (Index j = std::ssize(step.pieces); j-- > 0;) {
    const PieceShape& shape = step.shape->pieces[j];
    if (shape.paths.empty()) continue;
    step.rows_on(j, witness_->z.col(k), series_);
    for (Index i = std::ssize(shape.paths); i-- > 0;) {
      const PathPlace place{k, j, i};
      if (form().terms[shape.paths[i].term].is_soft) {
        add_soft_path(place);
        continue;
      }
      if (!is_conflict()) check_path(place);
      for (; atoms_left_ > 0 && witness_->atoms[atoms_left_ - 1].place == place; --atoms_left_)
        add_atom(witness_->atoms[atoms_left_ - 1]);
    }
  }
}

void SampledExaminer::check_path(const PathPlace& place) {
  const SampleStep& step = model_->step(place.step);
  const PieceShape& shape = step.shape->pieces[place.piece];
  const HeldPiece& piece = step.pieces[place.piece];
  const auto [t, row, weight] = shape.paths[place.path];
  const StepTerm& term = form().terms[t];
  const auto head = series_.col(row);
  // It strays at least this far from its mean.
  const double swing = head.tail<legendre::terms - 1>().norm();
  const double mean = head[0] + series_.row(0).segment(row + 1, term.entries).norm();
  Excess& seen = excesses_[t];
  seen.low = std::min(seen.low, mean - swing);
  seen.high = std::max(seen.high, mean + swing);
  for (const double side : {1, -1}) {
    const auto bound = (side > 0 ? piece.upper : piece.lower).col(row);
    if (!std::isfinite(bound[0])) continue;
    double beyond = 0;
    if (term.entries == 0) {
      beyond = positive_maximum(side * (head - bound));
    } else {
      Nodes cone = series_.middleCols(row, term.rows());
      cone.col(0) -= bound;
      beyond = NormMaximum(0, 8 * epsilon * path_terms(place)).include(cone);
    }
    if (beyond <= 0) continue;
    note_excess(t, beyond, {path_terms(place), shape.row_sizes.row(row).dot(step.references)},
                legendre::magnitude(bound));
  }
}

void SampledExaminer::add_atom(const PathAtom& atom) {
  const SampleStep& step = model_->step(atom.place.step);
  const HeldPiece& piece = step.pieces[atom.place.piece];
  const auto [t, row, weight] = step.shape->pieces[atom.place.piece].paths[atom.place.path];
  const StepTerm& term = form().terms[t];
  masses_ = atom.mass;
  if (term.entries > 0) masses_[0] = std::max(masses_[0], masses_.tail(term.entries).norm());
  if (masses_[0] == 0) return;
  const legendre::Polynomial basis = legendre::basis_at(atom.xi);
  const auto bound = (masses_[0] > 0 ? piece.upper : piece.lower).col(row);
  const double level = std::isfinite(bound[0]) ? basis.dot(bound) : bound[0];
  values_.noalias() = series_.middleCols(row, term.rows()).transpose() * basis;
  values_[0] -= level;
  add_pairing(term.part, masses_.dot(values_),
              std::abs(masses_[0]) * (path_terms(atom.place) + finite_size(level)));
  add_path_gradient(atom.place, basis * masses_.transpose());
}

}  // namespace rachford
