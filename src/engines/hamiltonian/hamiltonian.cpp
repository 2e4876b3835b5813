#include "engines/hamiltonian/hamiltonian.hpp"

#include <algorithm>
#include <cmath>
#include <deque>

#include "algebra/clip.hpp"
#include "engines/hamiltonian/two_point.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// With fewer states, the programs on elements are about as quick.
constexpr Index least_states = 20;
/// The rate × width at which a control of degree 8 leaves a gap of 1e-12.
constexpr double element_depth = 2.2;
/// The certificate's basis has this many entries at most, which is 2 GB.
constexpr double most_entries = 2.5e8;
constexpr double most_equal_elements = 2000;
constexpr int most_meshes = 4;

constexpr int most_iterations = 300;
constexpr std::size_t remembered = 40;
/// Of the control's norm.
constexpr double aimed_change = 1e-12;

}  // namespace

/// One solution on equal elements.
class ClippedSolution {
 public:
  ClippedSolution(const QuadraticModel& model, const Hamiltonian& hamiltonian, Index elements)
      : model_(model),
        hamiltonian_(hamiltonian),
        problem_(model, hamiltonian, elements),
        n_(model.states()),
        m_(model.controls()),
        elements_(elements) {}

  /// Seeks the fixed point of cut_off(), which is a projected gradient step on the bounds'
  /// multipliers. Anderson's mixing speeds it up. False if it isn't reached.
  bool iterate(std::int64_t& steps) {
    std::deque<Vector> images, changes;
    Vector extra = Vector::Zero(m_ * elements_ * legendre::terms);
    double least = infinity;
    for (int count = 0, idle = 0; count < most_iterations && idle < 30; ++count, ++steps) {
      progress("the bounds on the controls");
      const Vector image = cut_off(extra), change = image - extra;
      if (!(change.norm() > aimed_change * unclipped_.norm())) return change.allFinite();
      idle = change.norm() < 0.9 * least ? 0 : idle + 1;
      if (change.norm() > 10 * least) images = changes = {};
      least = std::min(least, change.norm());
      images.push_back(extra = image);
      changes.push_back(change);
      if (images.size() > remembered) {
        images.pop_front();
        changes.pop_front();
      }
      Matrix differences(change.size(), changes.size());
      for (Index k = 0; k + 1 < differences.cols(); ++k)
        differences.col(k) = (change - changes[k]).normalized();
      differences.rightCols<1>() = change;
      const Matrix r = Qr(std::move(differences)).r();
      const Vector weights =
          RankRevealingQr(r.leftCols(r.cols() - 1), 1e-8).solve(r.rightCols<1>());
      for (Index k = 0; k < weights.size(); ++k) {
        if (weights[k] != 0)
          extra -= weights[k] / (change - changes[k]).norm() * (image - images[k]);
      }
    }
    return false;
  }

  /// False if clipping changes the control.
  bool solve_unclipped() {
    return peak(cut_off(Vector::Zero(m_ * elements_ * legendre::terms))) == 0;
  }

  /// The certificate clips its u.
  [[nodiscard]] Witness witness() const {
    const Model& plant = model_.plant();
    const Vector scale = plant.to_user().diagonal();
    const auto by_columns = [](const Matrix& values) -> Series {
      return {static_cast<std::size_t>(values.rows()),
              {values.data(), values.data() + values.size()}};
    };
    Matrix states(n_ * state_terms, elements_), controls(m_ * control_terms, elements_);
    Witness witness;
    for (Index k = 0; k < elements_; ++k) {
      witness.elapsed.push_back(plant.duration() * static_cast<double>(k) /
                                static_cast<double>(elements_));
      const Matrix x = scale.asDiagonal() * path_.series.block(2 * n_ * k, 0, n_, state_terms);
      states.col(k) = x.transpose().reshaped();
      controls.col(k) = unclipped_.block(m_ * k, 0, m_, control_terms).transpose().reshaped();
    }
    witness.elapsed.push_back(plant.duration());
    witness.x = by_columns(scale.asDiagonal() * path_.knots.topRows(n_));
    witness.p = by_columns((hamiltonian_.balance * scale.cwiseInverse()).asDiagonal() *
                           path_.knots.bottomRightCorner(n_, elements_));
    const Vector multipliers = plant.conditions().user_multipliers(path_.multipliers);
    witness.multipliers.assign(multipliers.begin(), multipliers.end());
    witness.u = witness.dual_u = by_columns(controls);
    witness.dual_x = by_columns(states);
    witness.densities = by_columns(Matrix::Zero(m_ * control_terms, elements_));
    witness.atoms = by_columns(Matrix::Zero(2 * m_, elements_));
    return witness;
  }

 private:
  /// Solves with `extra` added to the controls, and returns what clipping then adds to them.
  Vector cut_off(const Vector& extra) {
    const Coefficients& data = model_.plant().constants();
    path_ = problem_.solve(extra.reshaped(m_ * elements_, legendre::terms));
    const Matrix p =
        Matrix::Map(path_.series.data(), 2 * n_, elements_ * legendre::terms).bottomRows(n_);
    Matrix z = (hamiltonian_.balance * data.r().cwiseInverse()).asDiagonal() *
               Matrix(data.b().transpose() * p);
    z.leftCols(elements_).colwise() += hamiltonian_.free_control;
    unclipped_ = z.reshaped(m_ * elements_, legendre::terms);
    unclipped_.rightCols(legendre::terms - control_terms).setZero();
    Matrix added(unclipped_.rows(), legendre::terms);
    for (Index row = 0; row < added.rows(); ++row) {
      const auto constant = [](double value) {
        return legendre::interpolate(legendre::Polynomial::Constant(value));
      };
      const legendre::Polynomial own = unclipped_.row(row);
      const Box box{constant(data.lower()[row % m_]), constant(data.upper()[row % m_])};
      const double swing = legendre::variation(own);
      const bool inside = own[0] - swing > box.lower[0] && own[0] + swing < box.upper[0];
      added.row(row) = inside ? legendre::Polynomial::Zero().eval()
                              : legendre::Polynomial(clip(own, box).moments - own);
    }
    return added.reshaped();
  }

  const QuadraticModel& model_;
  const Hamiltonian& hamiltonian_;
  TwoPointProblem problem_;
  Index n_, m_, elements_;
  TwoPointProblem::Trajectory path_;
  Matrix unclipped_;  // Each element's controls, stacked, with a column per Legendre coefficient.
};

namespace {

double most_elements_for(const QuadraticModel& model) {
  const auto width =
      static_cast<double>(model.states() * std::max(model.controls(), model.states() / 2));
  return std::min(most_equal_elements, most_entries / (legendre::terms * width));
}

double least_elements_for(const QuadraticModel& model, const Hamiltonian& hamiltonian) {
  return std::ceil(hamiltonian.rate * model.plant().duration() / element_depth + 0.01);
}

}  // namespace

struct FreeSolutions::State {
  explicit State(const QuadraticModel& given) : model(given), hamiltonian(given) {}

  const QuadraticModel& model;
  const Hamiltonian hamiltonian;
  double elements = 0;
  std::unique_ptr<ClippedSolution> solution;
};

FreeSolutions::FreeSolutions(const QuadraticModel& model)
    : state_(std::make_unique<State>(model)) {}

FreeSolutions::~FreeSolutions() = default;

bool FreeSolutions::refine() {
  auto& [model, hamiltonian, elements, solution] = *state_;
  const double finer = std::max(std::ceil(1.5 * elements), least_elements_for(model, hamiltonian));
  if (!(finer <= most_elements_for(model))) return false;
  solution = std::make_unique<ClippedSolution>(model, hamiltonian, static_cast<Index>(finer));
  elements = finer;
  return true;
}

std::optional<Witness> FreeSolutions::solve() {
  ClippedSolution& solution = *state_->solution;
  return solution.solve_unclipped() ? std::optional(solution.witness()) : std::nullopt;
}

bool suits_hamiltonian(const QuadraticModel& model) {
  const Model& plant = model.plant();
  const Conditions& conditions = plant.conditions();
  return model.states() >= least_states && !plant.is_time_varying() && plant.cells().size() == 1 &&
         !model.is_singular() && !model.has_fuel() && model.rows() == model.controls() &&
         model.points().empty() && !model.has_cross_term() && !model.couples_controls() &&
         conditions.own_rows(0).size() == conditions.blocks.front().rows.size();
}

void solve_by_hamiltonian(const QuadraticModel& model, double gap, std::int64_t& steps,
                          const std::function<Appraisal(Witness)>& appraise) {
  const Hamiltonian hamiltonian(model);
  const double most = most_elements_for(model);
  double elements = least_elements_for(model, hamiltonian);
  double last_gap = infinity;
  for (int mesh = 0; mesh < most_meshes && elements <= most; ++mesh) {
    ClippedSolution solution(model, hamiltonian, static_cast<Index>(elements));
    const bool settled = solution.iterate(steps);
    const Appraisal appraisal = appraise(solution.witness());
    if (!settled || (appraisal.passed && appraisal.gap <= gap) || !(appraisal.gap < last_gap / 4))
      return;
    last_gap = appraisal.gap;
    // Beside a kink in u, the gap falls with the fifth power of the width.
    elements = std::ceil(elements * std::clamp(1.3 * std::pow(last_gap / gap, 0.2), 1.5, 8.0));
  }
}

}  // namespace rachford
