#include "model/sampled/step_maker.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "algebra/factor.hpp"
#include "model/convexity.hpp"
#include "model/limits.hpp"
#include "model/model.hpp"
#include "runtime/watch.hpp"

namespace rachford {

/// The cost of a step is ½ |M z + b|², with a row of M for each node and each row of the weight's
/// root there. `qr` is of [0; M], in which no reflection mixes two parts.
struct CostFactors {
  std::vector<std::vector<Matrix>> roots;  ///< Per piece, one for all nodes or one for each.
  std::vector<Index> parts;                ///< Per row of M.
  Qr qr;
  std::vector<Matrix> starts;  ///< The state at the start of each cell, from (u, x).
};

namespace {

/// Each row of the root lies within one part.
Matrix root_by_parts(const Matrix& h, const std::vector<Index>& part_of, Index first) {
  std::map<Index, std::vector<Index>> members;
  for (Index i = 0; i < h.rows(); ++i) {
    if (h(i, i) > 0) members[part_of[first + i]].push_back(i);
  }
  Matrix root = Matrix::Zero(h.rows(), h.cols());
  Index rank = 0;
  for (const auto& [part, entries] : members) {
    const Matrix block = h(entries, entries);
    const Matrix own = symmetric_root((block + block.transpose()) / 2).root;
    root.middleRows(std::exchange(rank, rank + own.rows()), own.rows())(Eigen::all, entries) = own;
  }
  return root.topRows(rank);
}

double without_far_bound(double bound) {
  return std::abs(bound) >= limits::no_bound ? std::copysign(infinity, bound) : bound;
}

legendre::Polynomial bound_series(const Vector& values) {
  if (!(values.cwiseAbs().minCoeff() >= limits::no_bound)) return legendre::interpolate(values);
  return legendre::interpolate(legendre::Polynomial::Constant(without_far_bound(values[0])));
}

}  // namespace

/// One step while it is made. A discrete one, like the stage at tf, is one piece with one node.
class StepMaker::Site {
 public:
  Site(StepMaker& maker, std::size_t k)
      : maker_(maker),
        form_(maker.form_),
        k_(k),
        m_(form_.controls),
        n_(form_.plant_states),
        is_last_(k == form_.times.widths.size()),
        is_held_(!is_last_ && !form_.is_discrete),
        begin_(form_.times.knots[k]),
        width_(is_last_ ? 0 : form_.times.widths[k]) {
    if (is_held_) {
      find_cells();
    } else {
      cells_.push_back({nullptr, 0, 0});
    }
  }

  [[nodiscard]] std::vector<double> key() const {
    const bool is_first = k_ == 0 && (!form_.carriers.empty() || form_.states > n_);
    std::vector<double> key{width_, is_first ? 1.0 : 0.0};
    for (std::size_t c = 0; c < cells_.size(); ++c) {
      // Cuts that differ by the rounding of their times are one.
      key.push_back(c == 0 ? 0 : std::round(std::ldexp(cells_[c].begin / width_, 44)));
      for (const StepTerm& term : form_.terms) key.push_back(holds(term, c) ? 1 : 0);
      for (const SampledForm::Sum& sum : form_.sums) key.push_back(adds(sum, c) ? 1 : 0);
    }
    return key;
  }

  std::shared_ptr<const StepShape> make_shape() {
    auto shape = std::make_shared<StepShape>();
    std::vector<Matrix> starts;
    Matrix end;
    if (is_held_) {
      end = grade_pieces(form_, begin_, cells_, *shape, starts);
    } else {
      starts.emplace_back(Matrix::Identity(m_ + n_, m_ + n_).bottomRows(n_));
    }
    take_values(*shape);
    const auto states_on = [&](std::size_t j) -> const Matrix& {
      return is_held_ ? shape->pieces[j].states : starts[0];
    };
    if (!is_last_) {
      Matrix& transition = shape->transition = Matrix::Zero(form_.states, form_.width());
      transition.rightCols(form_.states).setIdentity();
      transition.topLeftCorner(n_, m_ + n_) =
          is_held_ ? end : Matrix(form_.plant.of(values_[0].at(0)));
      add_added_states(*shape, states_on);
    }
    add_flats(*shape, starts);
    for (std::size_t j = 0; j < shape->pieces.size(); ++j) add_paths(shape->pieces[j], values_[j]);
    factor_cost(*shape, states_on, starts);
    shape->transition_sizes = magnitudes(shape->transition);
    shape->root_sizes = magnitudes(shape->root);
    shape->row_sizes = magnitudes(shape->rows);
    return shape;
  }

  std::shared_ptr<const SampleStep> make_step(std::shared_ptr<const StepShape> shape) {
    auto step = std::make_shared<SampleStep>();
    step->shape = std::move(shape);
    take_values(*step->shape);
    step->data = at_start().varying.row(0);
    step->error = step->shape->error + misfit_of_data();
    step->price = step->references = Vector::Zero(form_.width());
    step->rest = step->paid = Vector::Zero(form_.parts);
    follow_drift(*step);
    add_cost(*step);
    bound_flats(*step);
    for (std::size_t j = 0; j < step->pieces.size(); ++j)
      bound_paths(step->shape->pieces[j], values_[j], step->pieces[j]);
    return step;
  }

 private:
  void find_cells() {
    const double near = form_.times.near;
    auto cell = std::partition_point(maker_.cells_.begin(), maker_.cells_.end() - 1,
                                     [&](const Cell& other) { return other.end <= begin_ + near; });
    for (double from = 0; from < width_; ++cell) {
      const bool ends = cell + 1 == maker_.cells_.end() || cell->end >= begin_ + width_ - near;
      const double to = ends ? width_ : cell->end - begin_;
      cells_.push_back({&*cell, std::exchange(from, to), to});
    }
  }

  [[nodiscard]] bool covers(double from, double to, std::size_t c, bool is_sum) const {
    if (is_last_) return !is_sum && to == begin_;
    return form_.covers(from, to, begin_ + cells_[c].begin, begin_ + cells_[c].end, is_sum);
  }

  [[nodiscard]] bool adds(const SampledForm::Sum& sum, std::size_t c) const {
    return covers(sum.from, sum.to, c, true);
  }

  /// A term at one time holds at the start of a cell.
  [[nodiscard]] bool holds(const StepTerm& term, std::size_t c) const {
    if (term.is_point()) {
      if (form_.times.step_at(term.from) != k_) return false;
      const auto distance = [&](const StepCell& cell) {
        return std::abs(begin_ + cell.begin - term.from);
      };
      return &*std::ranges::min_element(cells_, {}, distance) == &cells_[c];
    }
    if (is_last_ && (term.sees_controls || (term.is_soft && !form_.is_discrete))) return false;
    if (term.kind == StepTerm::Kind::rate && k_ == 0 && !form_.starts_held[term.source])
      return false;
    return covers(term.from, term.to, c, term.kind == StepTerm::Kind::price || term.feeds >= 0);
  }

  /// A discrete step that falls just short of a round time, a table's row or a switch takes that
  /// one's time.
  [[nodiscard]] double clock_time() const {
    double t = form_.t0 + begin_;
    if (const double round = std::round(t * 1e6) / 1e6; round > t && round - t <= form_.times.near)
      t = round;
    const auto next = std::ranges::upper_bound(form_.breaks, t);
    return next != form_.breaks.end() && *next - t <= form_.times.near ? *next : t;
  }

  const NodeValues& at_start() {
    if (start_) return *start_;
    if (!form_.is_discrete)
      return start_.emplace(form_, is_last_ ? maker_.cells_.back() : *cells_[0].cell, begin_);
    // The plant and the running cost need not be defined at tf, nor what bounds a control.
    std::vector<bool> is_needed(form_.weights.rows, !is_last_);
    for (const StepTerm& term : form_.terms) {
      if (is_last_ && holds(term, 0)) std::fill_n(is_needed.begin() + term.row, term.rows(), true);
    }
    for (const SampledForm::Shown& row : form_.shown) {
      if (!row.sees_controls) std::fill_n(is_needed.begin() + row.row, 1 + row.entries, true);
    }
    Matrix values = Matrix::Zero(1, std::ssize(form_.slots));
    const double t = clock_time();
    for (Index j = 0; j < values.cols(); ++j) {
      const Index row = form_.row_of(form_.slots[j]);
      if (row < 0 ? !is_last_ : is_needed[row])
        form_.varying[j].check(values(0, j) = form_.varying[j].signal(t), t);
    }
    return start_.emplace(form_, std::move(values), Vector::Ones(1));
  }

  void take_values(const StepShape& shape) {
    if (!values_.empty()) return;
    if (!is_held_) return values_.push_back(at_start());
    for (const PieceShape& piece : shape.pieces)
      values_.emplace_back(form_, *cells_[piece.cell].cell, begin_ + piece.begin, piece.width);
  }

  [[nodiscard]] std::size_t cell_of(const StepShape& shape, std::size_t piece) const {
    return is_held_ ? shape.pieces[piece].cell : 0;
  }

  template <typename StatesOn>
  void add_added_states(StepShape& shape, const StatesOn& states_on) const {
    for (Index i = 0; i < m_; ++i) {
      if (form_.previous[i] >= 0)
        shape.transition.row(form_.previous[i]) = Vector::Unit(form_.width(), i);
    }
    for (const auto& [state, row] : form_.carriers) {
      if (k_ == 0) shape.transition.row(state).segment(m_, n_) = row;
    }
    for (const SampledForm::Sum& sum : form_.sums) {
      for (std::size_t j = 0; j < values_.size(); ++j) {
        if (!adds(sum, cell_of(shape, j))) continue;
        shape.transition.row(sum.state) +=
            values_[j].row_map(sum.row, states_on(j)).transpose() * values_[j].weights;
      }
    }
  }

  /// The cell at whose start a term's flat rows are taken, if it has any.
  [[nodiscard]] std::optional<std::size_t> flat_cell(const StepTerm& term) const {
    if (!term.is_flat)
      return !term.is_soft && holds(term, 0) ? std::optional<std::size_t>(0) : std::nullopt;
    for (std::size_t c = 0; c < cells_.size(); ++c) {
      if (holds(term, c)) return c;
    }
    return std::nullopt;
  }

  [[nodiscard]] bool spans_pieces(const StepTerm& term) const {
    return is_held_ && term.is_flat && !term.is_point();
  }

  void add_flats(StepShape& shape, const std::vector<Matrix>& starts) {
    Index count = 0;
    shape.rows.resize(form_.weights.rows, form_.width());
    for (Index t = 0; t < std::ssize(form_.terms); ++t) {
      const StepTerm& term = form_.terms[t];
      const std::optional<std::size_t> cell = flat_cell(term);
      if (!cell) continue;
      TermRows& flat = shape.flats.emplace_back(TermRows{t, count, spans_pieces(term) ? 0.0 : 1.0});
      for (std::size_t c = 0; c < cells_.size() && spans_pieces(term); ++c)
        flat.weight += holds(term, c) ? cells_[c].end - cells_[c].begin : 0;
      for (Index i = 0; i < term.rows(); ++i)
        shape.rows.row(count++) = at_start().row_map(term.row + i, starts[*cell]);
      if (term.kind == StepTerm::Kind::rate) shape.rows.row(flat.row) /= width_;
    }
    shape.rows.conservativeResize(count, Eigen::NoChange);
  }

  void add_paths(PieceShape& piece, const NodeValues& values) const {
    Index count = 0;
    for (Index t = 0; t < std::ssize(form_.terms); ++t) {
      const StepTerm& term = form_.terms[t];
      if (!term.is_flat && holds(term, piece.cell))
        piece.paths.push_back({t, std::exchange(count, count + term.rows())});
    }
    piece.rows.resize(count * legendre::terms, form_.width());
    piece.row_sizes.resize(count, form_.width());
    for (const TermRows& path : piece.paths) {
      const StepTerm& term = form_.terms[path.term];
      for (Index i = 0; i < term.rows(); ++i) {
        const Matrix map = values.row_map(term.row + i, piece.states);
        piece.row_sizes.row(path.row + i) = map.cwiseAbs().colwise().maxCoeff();
        for (Index j = 0; j < map.cols(); ++j) {
          piece.rows.col(j).segment<legendre::terms>((path.row + i) * legendre::terms) =
              trimmed_series(map.col(j));
        }
      }
    }
  }

  /// Without the last coefficients that hold only the values' rounding. Those would add up to
  /// sixty times that at the ends.
  static legendre::Polynomial trimmed_series(const Vector& values) {
    legendre::Polynomial series = legendre::interpolate(values);
    const double noise = epsilon * peak(values);
    for (int k = legendre::terms - 1; k > 0 && std::abs(series[k]) <= noise; --k) series[k] = 0;
    return series;
  }

  /// The weight's root at a node, which is checked on the user's own functions: the fit of a
  /// weight that touches 0 may dip below it.
  const Matrix& root_at(const NodeValues& values, Index node, double elapsed) {
    Vector at = values.at(node);
    Matrix h = form_.cost.of(at);
    auto& [last, root] = maker_.rooted_;
    if (last.size() > 0 && last == h) return root;
    root = root_by_parts(last = h, form_.part_of, 0);
    const double t = form_.shape_varies() ? form_.t0 + elapsed : not_a_number;
    if (is_held_ && form_.shape_varies()) form_.evaluate(t, at);
    std::vector<Index> order(m_ + n_);  // Messages speak of (x, u).
    for (Index i = 0; i < m_ + n_; ++i) order[i] = (i + m_) % (m_ + n_);
    require_convex(form_.cost.of(at)(order, order), n_, form_.names, t);
    return root;
  }

  [[nodiscard]] std::vector<Matrix> roots_on(const StepShape& shape, std::size_t j) {
    if (is_last_) {
      const Matrix root = root_by_parts(form_.terminal_cost, form_.part_of, m_);
      return {(Matrix(root.rows(), m_ + n_) << Matrix::Zero(root.rows(), m_), root).finished()};
    }
    std::vector<Matrix> roots;
    const NodeValues& values = values_[j];
    for (Index node = 0; node < (values.varies(form_.cost) ? values.count() : 1); ++node) {
      const double share = (1 + legendre::tables().nodes[node]) / 2;
      const double offset = is_held_ ? shape.pieces[j].begin + share * shape.pieces[j].width : 0;
      roots.push_back(root_at(values, node, begin_ + offset));
    }
    return roots;
  }

  template <typename StatesOn>
  void factor_cost(StepShape& shape, const StatesOn& states_on, const std::vector<Matrix>& starts) {
    const Index width = form_.width(), size = m_ + n_;
    std::vector<std::vector<Matrix>> roots;
    Index count = width + m_;
    for (std::size_t j = 0; j < values_.size(); ++j) {
      roots.push_back(roots_on(shape, j));
      for (Index node = 0; node < values_[j].count(); ++node)
        count += roots[j][node % std::ssize(roots[j])].rows();
    }
    Matrix stacked = Matrix::Zero(count, width), map = Matrix::Identity(size, size);
    std::vector<Index> parts;
    Index next = width;
    Vector rates = Vector::Zero(m_);
    for (std::size_t j = 0; j < values_.size(); ++j) {
      const NodeValues& values = values_[j];
      if (!is_last_) rates += values.of(form_.rate).transpose() * values.weights;
      for (Index node = 0; node < values.count(); ++node) {
        const Matrix& root = roots[j][node % std::ssize(roots[j])];
        for (Index i = 0; i < n_; ++i)
          map.row(m_ + i) = states_on(j).row(i * values.count() + node);
        stacked.block(next, 0, root.rows(), size) = std::sqrt(values.weights[node]) * root * map;
        for (Index i = 0, largest = 0; i < root.rows(); ++i, ++next) {
          root.row(i).cwiseAbs().maxCoeff(&largest);
          parts.push_back(form_.part_of[largest]);
        }
      }
    }
    for (Index i = 0; i < m_; ++i, ++next) {
      parts.push_back(form_.part_of[i]);
      if (rates[i] <= 0 || (k_ == 0 && !form_.starts_held[i])) continue;
      stacked(next, m_ + form_.previous[i]) = -(stacked(next, i) = std::sqrt(rates[i]) / width_);
    }
    auto factors = std::make_shared<const CostFactors>(
        CostFactors{std::move(roots), std::move(parts), Qr(std::move(stacked)), starts});
    shape.root = factors->qr.r();
    shape.factors = std::move(factors);
  }

  /// Of the varying values, each next to its size in its cell or over the whole horizon.
  [[nodiscard]] double misfit_of_data() const {
    double worst = 0;
    for (const StepCell& own : cells_) {
      if (own.cell != nullptr) worst = std::max(worst, peak(own.cell->misfit));
    }
    return worst;
  }

  void follow_drift(SampleStep& step) {
    const StepShape& shape = *step.shape;
    Matrix state = Matrix::Zero(n_, 1);
    for (std::size_t j = 0; j < shape.pieces.size(); ++j) {
      if (shape.pieces[j].cell == drift_starts_.size())
        drift_starts_.emplace_back(state.transpose());
      const Nodes forcing = values_[j].of(form_.drift);
      HeldPiece& piece = step.pieces.emplace_back();
      piece.drift =
          peak(forcing) + peak(state) == 0 ? forcing : shape.pieces[j].flow->cross(state, forcing);
      piece.data.resize(legendre::terms, values_[j].varying.cols());
      for (Index i = 0; i < piece.data.cols(); ++i)
        piece.data.col(i) = legendre::interpolate(values_[j].varying.col(i));
    }
    if (!is_held_) drift_starts_.emplace_back(state.transpose());
    if (is_last_) return;
    step.drift.setZero(form_.states);
    step.drift.head(n_) = is_held_ ? state : Matrix(values_[0].of(form_.drift).transpose());
    for (const SampledForm::Sum& sum : form_.sums) {
      for (std::size_t j = 0; j < values_.size(); ++j) {
        if (adds(sum, cell_of(shape, j)))
          step.drift[sum.state] +=
              values_[j].row_offset(sum.row, drift_on(step, j)).dot(values_[j].weights);
      }
    }
  }

  [[nodiscard]] MatrixView drift_on(const SampleStep& step, std::size_t j) const {
    return is_held_ ? MatrixView(step.pieces[j].drift) : MatrixView(drift_starts_[0]);
  }

  void add_prices(SampleStep& step, std::size_t j) const {
    const NodeValues& values = values_[j];
    const Matrix& states = is_held_ ? step.shape->pieces[j].states : step.shape->factors->starts[0];
    for (Index i = 0; i < m_ + n_; ++i) {
      if (values.is_zero(form_.price.at(i))) continue;
      const Vector price = values.of(form_.price.at(i)).cwiseProduct(values.weights);
      if (i < m_) {
        step.price[i] += price.sum();
        continue;
      }
      step.price.head(m_ + n_) +=
          states.middleRows((i - m_) * values.count(), values.count()).transpose() * price;
      step.paid[form_.part_of[i]] += price.dot(drift_on(step, j).col(i - m_));
    }
  }

  void add_cost(SampleStep& step) const {
    const CostFactors& factors = *step.shape->factors;
    const Index width = form_.width();
    Vector sides = Vector::Zero(width + std::ssize(factors.parts));
    Index next = width;
    for (std::size_t j = 0; j < values_.size(); ++j) {
      const NodeValues& values = values_[j];
      Matrix apart = -values.of(form_.reference).transpose();
      if (is_last_) {
        apart.bottomRows(n_) = -form_.terminal_reference;
        step.price.tail(form_.states) = form_.terminal_price;
      } else {
        add_prices(step, j);
      }
      for (Index i = 0; i < m_ + n_; ++i) {
        if (peak(factors.roots[j][0].col(i)) > 0)
          step.references[i] = std::max(step.references[i], peak(apart.row(i)));
      }
      apart.bottomRows(n_) += drift_on(step, j).transpose();
      for (Index node = 0; node < values.count(); ++node) {
        const Matrix& root = factors.roots[j][node % std::ssize(factors.roots[j])];
        sides.segment(std::exchange(next, next + root.rows()), root.rows()).noalias() =
            std::sqrt(values.weights[node]) * root * apart.col(node);
      }
    }
    if (peak(sides) > 0) factors.qr.apply_q_transpose(sides);
    step.misfit = sides.head(width);
    for (Index i = width; i < sides.size(); ++i)
      step.rest[factors.parts[i - width]] += sides[i] * sides[i] / 2;
  }

  void bound_flats(SampleStep& step) {
    const StepShape& shape = *step.shape;
    const Index count = shape.rows.rows();
    step.constants = step.penalty = step.squared = Vector::Zero(count);
    step.upper.setConstant(count, infinity);
    step.lower = -step.upper;
    for (const TermRows& flat : shape.flats) {
      const StepTerm& term = form_.terms[flat.term];
      const Matrix& drift = drift_starts_[flat_cell(term).value_or(0)];
      for (Index i = 0; i < term.rows(); ++i)
        step.constants[flat.row + i] = at_start().row_offset(term.row + i, drift)[0];
      double &lower = step.lower[flat.row], &upper = step.upper[flat.row];
      const auto tighten = [&](const NodeValues& values) {
        const auto largest = [&](const Vector& at) {
          return (at.array() == at[0]).all() ? at[0] : legendre::maximum(legendre::interpolate(at));
        };
        lower = std::max(lower, largest(values.of(form_.lower.at(term.row))));
        upper = std::min(upper, -largest(-values.of(form_.upper.at(term.row))));
        if (!term.is_soft) return;
        step.penalty[flat.row] +=
            values.of(form_.penalty.at(term.row)).cwiseMax(0).dot(values.weights);
        step.squared[flat.row] +=
            values.of(form_.squared.at(term.row)).cwiseMax(0).dot(values.weights);
      };
      if (!spans_pieces(term)) tighten(at_start());
      for (std::size_t j = 0; j < values_.size() && spans_pieces(term); ++j) {
        if (holds(term, cell_of(shape, j))) tighten(values_[j]);
      }
      lower = without_far_bound(lower);
      upper = without_far_bound(upper);
    }
  }

  void bound_paths(const PieceShape& shape, const NodeValues& values, HeldPiece& piece) const {
    for (Nodes* series :
         {&piece.offsets, &piece.lower, &piece.upper, &piece.penalty, &piece.squared})
      series->setZero(legendre::terms, shape.rows.rows() / legendre::terms);
    for (const TermRows& path : shape.paths) {
      const StepTerm& term = form_.terms[path.term];
      for (Index i = 0; i < term.rows(); ++i)
        piece.offsets.col(path.row + i) =
            trimmed_series(values.row_offset(term.row + i, piece.drift));
      piece.lower.col(path.row) = bound_series(values.of(form_.lower.at(term.row)));
      piece.upper.col(path.row) = bound_series(values.of(form_.upper.at(term.row)));
      if (!term.is_soft) continue;
      piece.penalty.col(path.row) = legendre::interpolate(values.of(form_.penalty.at(term.row)));
      piece.squared.col(path.row) = legendre::interpolate(values.of(form_.squared.at(term.row)));
    }
  }

  StepMaker& maker_;
  const SampledForm& form_;
  std::size_t k_;
  Index m_, n_;
  bool is_last_, is_held_;
  double begin_, width_;
  std::vector<StepCell> cells_;
  std::optional<NodeValues> start_;
  std::vector<NodeValues> values_;    // Per piece.
  std::vector<Matrix> drift_starts_;  // Per cell, the state at its start for z = 0, as a row.
};

StepMaker::StepMaker(const SampledForm& form, const Problem& problem, std::size_t first,
                     const ShapeShelf& earlier, ShapeShelf& shelf)
    : form_(form), earlier_(earlier), shelf_(shelf) {
  if (form.is_discrete) return;
  const double offset = form.times.knots[std::min(first, form.times.widths.size() - 1)];
  Problem span;
  span.t0 = problem.t0 + offset;
  span.tf = problem.tf;
  span.probes = problem.probes;
  std::ranges::copy_if(form.breaks, std::back_inserter(span.breaks), [&](double t) {
    return t > span.t0 + form.times.near && t < span.tf - form.times.near;
  });
  std::vector<Index> entries(form.varying.size());
  std::iota(entries.begin(), entries.end(), 0);
  // A break just inside an end is that end, and the fit keeps to its side of it.
  for (const double t : form.breaks) {
    if (t > span.t0 && t <= problem.t0 + offset + form.times.near) span.t0 = t;
    if (t < span.tf && t >= problem.tf - form.times.near) span.tf = t;
  }
  cells_ = fit_cells(span, Coefficients(0, 0, &form.varying), entries, find_stretch_ends(span));
  // From here on a misfit is a share of the entry's size.
  Vector sizes = Vector::Zero(std::ssize(entries));
  for (Cell& cell : cells_) {
    cell.begin += span.t0 - problem.t0;
    cell.end += span.t0 - problem.t0;
    for (Index j = 0; j < sizes.size(); ++j) {
      if (std::isfinite(cell.series(0, j)))
        sizes[j] = std::max(sizes[j], legendre::magnitude(cell.series.col(j)));
    }
  }
  for (Cell& cell : cells_) {
    for (Index j = 0; j < cell.misfit.size(); ++j) {
      const double share = std::min(1.0, (cell.end - cell.begin) / form.times.widths[0]);
      if (cell.misfit[j] > 0) cell.misfit[j] *= share / sizes[j];
    }
  }
}

std::shared_ptr<const SampleStep> StepMaker::operator()(std::size_t k) {
  Site site(*this, k);
  if (form_.shape_varies()) {
    progress("the steps' maps",
             static_cast<double>(k) / static_cast<double>(form_.times.knots.size()));
    return site.make_step(site.make_shape());
  }
  const std::vector<double> key = site.key();
  std::shared_ptr<const StepShape>& shape = shelf_[key];
  if (!shape) shape = earlier_.contains(key) ? earlier_.at(key) : site.make_shape();
  if (!form_.slots.empty()) return site.make_step(shape);
  std::shared_ptr<const SampleStep>& step = constant_steps_[shape.get()];
  if (!step) step = site.make_step(shape);
  return step;
}

}  // namespace rachford
