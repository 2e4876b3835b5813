#include "model/sampled/sampled_witness.hpp"

#include <algorithm>
#include <cmath>

namespace rachford {
namespace {

/// Before an atom's mass: its step, its term, the term's row, its time in the step, and its side.
constexpr std::size_t atom_columns = 6;
/// Before a density's coefficients: its step, its term, the term's row, and two times.
constexpr std::size_t density_head = 5;
/// In place of an atom's side.
constexpr double flat_side = 0;

Series series_of(const MatrixView& columns) {
  Series series{static_cast<std::size_t>(columns.rows()), std::vector<double>(columns.size())};
  Matrix::Map(series.values.data(), columns.rows(), columns.cols()) = columns;
  return series;
}

bool copy_series(const Series& series, Eigen::Ref<Matrix> columns) {
  if (static_cast<Index>(series.columns) != columns.rows() ||
      std::ssize(series.values) != columns.size())
    return false;
  columns = Matrix::Map(series.values.data(), columns.rows(), columns.cols());
  return columns.allFinite();
}

class WitnessReader {
 public:
  WitnessReader(const SampledModel& model, SampledWitness& witness)
      : model_(model), witness_(witness) {}

  bool read_atom(const double* row) {
    if (!read_head(row, atom_columns)) return false;
    const StepShape& shape = *model_.step(step_).shape;
    if (row[4] == flat_side) {
      const auto flat = std::ranges::find(shape.flats, term_, &TermRows::term);
      if (flat != shape.flats.end())
        witness_.flats[model_.first_row(step_) + flat->row + entry_] = row[5];
      return flat != shape.flats.end();
    }
    if (shape.pieces.empty() || model_.form.terms[term_].is_soft) return false;
    const auto [piece, xi] = locate_in(shape, row[3], row[4] < 0);
    const PathPlace place{step_, piece, path_of(shape.pieces[piece], term_)};
    if (entry_ == 0)
      witness_.atoms.push_back({place, xi, Vector::Zero(model_.form.terms[term_].rows())});
    if (place.path < 0 || witness_.atoms.empty() || witness_.atoms.back().place != place)
      return false;
    witness_.atoms.back().mass[entry_] = row[5];
    return true;
  }

  /// A density may have been stored across several of today's pieces.
  bool read_density(const double* row, std::size_t columns) {
    if (!read_head(row, columns) || !model_.form.terms[term_].is_soft || !(row[3] < row[4]))
      return false;
    const std::vector<PieceShape>& pieces = model_.step(step_).shape->pieces;
    const auto terms = static_cast<int>(columns - density_head);
    if (entry_ == 0) first_density_ = witness_.densities.size();
    std::size_t next = first_density_;
    for (Index j = 0; j < std::ssize(pieces); ++j) {
      const PieceShape& piece = pieces[j];
      const double from = std::max(row[3], piece.begin),
                   to = std::min(row[4], piece.begin + piece.width);
      if (to - from <= 1e-9 * (row[4] - row[3])) continue;
      const auto xi_at = [](double t, double begin, double width) {
        return 2 * (t - begin) / width - 1;
      };
      const PathPlace place{step_, j, path_of(piece, term_)};
      if (entry_ == 0) {
        witness_.densities.push_back({place, xi_at(from, piece.begin, piece.width),
                                      xi_at(to, piece.begin, piece.width),
                                      Matrix::Zero(terms, model_.form.terms[term_].rows())});
      }
      if (place.path < 0 || next >= witness_.densities.size() ||
          witness_.densities[next].place != place)
        return false;
      const legendre::Square basis = legendre::basis_on(xi_at(from, row[3], row[4] - row[3]),
                                                        xi_at(to, row[3], row[4] - row[3]));
      witness_.densities[next++].series.col(entry_) =
          legendre::interpolate(legendre::combine(basis, row + density_head, terms)).head(terms);
    }
    return true;
  }

 private:
  bool read_head(const double* row, std::size_t columns) {
    const auto take = [](double value, Index count, Index& index) {
      if (!(value >= 0 && value < static_cast<double>(count) && value == std::floor(value)))
        return false;
      index = static_cast<Index>(value);
      return true;
    };
    return Vector::Map(row, static_cast<Index>(columns)).allFinite() &&
           take(row[0], model_.count() + 1, step_) &&
           take(row[1], std::ssize(model_.form.terms), term_) &&
           take(row[2], model_.form.terms[term_].rows(), entry_);
  }

  const SampledModel& model_;
  SampledWitness& witness_;
  Index step_ = 0, term_ = 0, entry_ = 0;
  std::size_t first_density_ = 0;
};

}  // namespace

SampledWitness::SampledWitness(const SampledModel& model)
    : z(Matrix::Zero(model.form.width(), model.count() + 1)),
      costates(Matrix::Zero(model.form.states, model.count() + 1)),
      flats(Vector::Zero(model.first_row(model.count() + 1))) {}

const char* scheme_name(const SampledForm& form) { return form.is_discrete ? "discrete" : "held"; }

std::pair<Index, double> locate_in(const StepShape& shape, double offset, bool is_left) {
  const auto is_before = [&](const PieceShape& piece) {
    return piece.begin + piece.width * (is_left ? 1 + 1e-9 : 1 - 1e-9) < offset;
  };
  const auto piece = std::partition_point(shape.pieces.begin(), shape.pieces.end() - 1, is_before);
  return {piece - shape.pieces.begin(),
          std::clamp(2 * (offset - piece->begin) / piece->width - 1, -1.0, 1.0)};
}

Index path_of(const PieceShape& piece, Index term) {
  const auto found = std::ranges::find(piece.paths, term, &TermRows::term);
  return found == piece.paths.end() ? -1 : found - piece.paths.begin();
}

Witness stored_form(const SampledModel& model, const SampledWitness& witness) {
  const SampledForm& form = model.form;
  const Index count = model.count();
  Witness stored{witness.claim,
                 form.times.knots,
                 series_of(witness.z.bottomRows(form.states)),
                 series_of(-witness.costates.rightCols(count)),
                 {},
                 series_of(witness.z.topLeftCorner(form.controls, count))};
  stored.scheme = scheme_name(form);
  const auto add = [](Series& series, Index step, Index term, Index entry, double a, double b) {
    series.values.insert(series.values.end(), {static_cast<double>(step), static_cast<double>(term),
                                               static_cast<double>(entry), a, b});
  };
  stored.atoms.columns = atom_columns;
  for (Index k = 0; k <= count; ++k) {
    for (const TermRows& flat : model.step(k).shape->flats) {
      for (Index i = 0; i < form.terms[flat.term].rows(); ++i) {
        const double mass = witness.flats[model.first_row(k) + flat.row + i];
        if (mass == 0) continue;
        add(stored.atoms, k, flat.term, i, 0, flat_side);
        stored.atoms.values.push_back(mass);
      }
    }
  }
  const auto piece_of = [&](const PathPlace& place) -> const PieceShape& {
    return model.step(place.step).shape->pieces[place.piece];
  };
  for (const auto& [place, xi, mass] : witness.atoms) {
    const PieceShape& piece = piece_of(place);
    for (Index i = 0; i < mass.size() && peak(mass) > 0; ++i) {
      add(stored.atoms, place.step, piece.paths[place.path].term, i, piece.offset_at(xi),
          xi > 0 ? -1 : 1);
      stored.atoms.values.push_back(mass[i]);
    }
  }
  Index terms = 0;
  for (const PathDensity& density : witness.densities)
    terms = std::max(terms, density.series.rows());
  stored.densities.columns = density_head + terms;
  for (const auto& [place, from, to, series] : witness.densities) {
    const PieceShape& piece = piece_of(place);
    for (Index i = 0; i < series.cols() && peak(series) > 0; ++i) {
      add(stored.densities, place.step, piece.paths[place.path].term, i, piece.offset_at(from),
          piece.offset_at(to));
      for (Index j = 0; j < terms; ++j)
        stored.densities.values.push_back(j < series.rows() ? series(j, i) : 0);
    }
  }
  return stored;
}

std::optional<SampledWitness> read_witness(const SampledModel& model, const Witness& stored) {
  const SampledForm& form = model.form;
  const Index count = model.count();
  SampledWitness witness(model);
  witness.claim = stored.claim;
  const auto is_near = [&](double a, double b) { return std::abs(a - b) <= form.times.near; };
  const Series &atoms = stored.atoms, &densities = stored.densities;
  bool fits =
      stored.scheme == scheme_name(form) &&
      (stored.claim == Claim::optimal || stored.claim == Claim::constraints) &&
      std::ranges::equal(stored.elapsed, form.times.knots, is_near) &&
      copy_series(stored.x, witness.z.bottomRows(form.states)) &&
      copy_series(stored.u, witness.z.topLeftCorner(form.controls, count)) &&
      copy_series(stored.p, witness.costates.rightCols(count)) &&
      (atoms.values.empty() || atoms.columns == atom_columns) &&
      (densities.values.empty() || (densities.columns > density_head &&
                                    densities.columns <= density_head + legendre::terms / 2));
  witness.costates = -witness.costates;
  WitnessReader reader(model, witness);
  for (std::size_t i = 0; fits && i < atoms.rows(); ++i)
    fits = reader.read_atom(&atoms.values[i * atoms.columns]);
  for (std::size_t i = 0; fits && i < densities.rows(); ++i)
    fits = reader.read_density(&densities.values[i * densities.columns], densities.columns);
  if (!fits) return std::nullopt;
  std::ranges::stable_sort(witness.atoms, {}, &PathAtom::place);
  std::ranges::stable_sort(witness.densities, {}, [](const PathDensity& own) {
    return std::pair{own.place, own.from};
  });
  // Overlapping densities would add up beyond the penalty.
  const auto overlap = [](const PathDensity& a, const PathDensity& b) {
    return a.place == b.place && b.from < a.to - 1e-12;
  };
  if (std::ranges::adjacent_find(witness.densities, overlap) != witness.densities.end())
    return std::nullopt;
  return witness;
}

}  // namespace rachford
