#include "certificate/general/judge.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "adjoint/free_motion.hpp"
#include "analysis/reports.hpp"
#include "analysis/sampling.hpp"
#include "analysis/switching.hpp"
#include "certificate/energy/claims.hpp"
#include "certificate/energy/response.hpp"
#include "certificate/general/conflict.hpp"
#include "certificate/general/cost.hpp"
#include "certificate/general/gap.hpp"
#include "ode/integrator.hpp"

namespace rachford {
namespace {

/// The share of its size by which a row may give way, whatever the tolerance: the transition errors
/// of the segments that lead to it, summed as if at random, for up to some 20,000 of them.
constexpr double row_give = 150 * transition_error;

/// What a control of the given norm could make each entry of (x, u).
Vector within_reach(const Course& course, double norm) {
  const Model& plant = course.model().plant();
  Vector sizes(plant.states() + plant.controls());
  sizes << unit_reach(course), (plant.duration() * plant.typical().r()).cwiseSqrt().cwiseInverse();
  return norm * sizes;
}

/// Carries the unseen errors forward in the states that neither the cost nor a later condition
/// watches, since nothing would hold them back. Sets the certificate's state_error.
std::string unwatched_fault(const Course& course, const std::vector<Atom>& atoms,
                            const Figures& figures, Certificate& c) {
  const QuadraticModel& model = course.model();
  const Flow& flow = course.space().flow();
  const Index n = model.states(), count = flow.segment_count();
  const std::vector<const Conditions::Block*> blocks = blocks_by_knot(flow);
  Matrix watched = Matrix::Zero(n, count + 1);
  watched.col(count) = model.terminal().h.diagonal();
  for (const PointRow& row : model.points()) {
    if (std::isfinite(row.upper - row.lower))
      watched.col(flow.nearest_knot(row.elapsed)) += row.weights.cwiseAbs();
  }
  for (const Atom& atom : atoms) {
    const double slack = std::abs(atom.bound - atom.weights.dot(course.state_at(atom.knot)));
    if (slack >
        c.tolerance * atom.weights.cwiseAbs().dot(model.plant().to_user() * figures.state_sizes()))
      continue;
    watched.col(flow.nearest_knot(course.witness().elapsed[atom.knot])) += atom.weights.cwiseAbs();
  }
  for (Index k = count; k > 0; --k) {
    const Segment& segment = flow.segments()[k - 1];
    if (blocks[k] != nullptr) watched.col(k) += blocks[k]->weights.cwiseAbs().colwise().sum();
    const RunningTerms& at = course.terms_at(*segment.cell, (segment.begin + segment.end) / 2);
    watched.col(k) += at.h.diagonal().head(n).cwiseAbs();
    for (Index r = 0; r < model.rows(); ++r) {
      if (std::isfinite(at.upper[r] - at.lower[r]))
        watched.col(k) += at.weights.row(r).head(n).cwiseAbs();
    }
    watched.col(k - 1) += (segment.transition->sizes.transpose() * watched.col(k)).cwiseSign();
  }
  Vector error = Vector::Zero(n);
  c.state_error = 0;
  std::string fault;
  for (Index k = 0; k < count; ++k) {
    error = flow.segments()[k].across() * error + figures.defects().segment(k * n, n);
    error += (error.array() < 0)
                 .select(-figures.unseen().segment(k * n, n), figures.unseen().segment(k * n, n))
                 .matrix();
    // What a watched state carries in is its last segment's alone.
    if (k + 1 < count) error = (watched.col(k + 2).array() > 0).select(0, error);
    for (Index i = 0; i < n; ++i)
      c.state_error = worse(c.state_error, ratio(std::abs(error[i]), figures.state_sizes()[i]));
    if (fault.empty() && !(c.state_error <= c.tolerance)) {
      fault = fmt::format(
          "from t = {:.6g} on, the states are too sensitive to know in double precision; a cost or "
          "a "
          "later condition on the unstable ones would mend it",
          model.plant().t0() + flow.segments()[k].begin);
    }
  }
  return fault;
}

/// Nothing limits how far the optimum's start may lie from ours in a state that no condition fixes.
/// So p must vanish there next to its own terms, or the rounding of the other states' and of a
/// `typical` p.
double free_start_residual(const QuadraticModel& model, const AdjointSweep& sweep, double typical) {
  const Vector scale = model.plant().to_user().diagonal();
  const Vector terms = sweep.terms.rowwise().maxCoeff().cwiseProduct(scale);
  double largest = 0;
  for (const Index i : open_at_start(model.conditions())) {
    largest = worse(largest, ratio(std::abs(sweep.defects(i, 0)) * scale[i],
                                   terms[i] + least_state_share * (peak(terms) + typical)));
  }
  return largest;
}

/// Per knot, how far each state has ranged up to the next one, plus `reach`. It stands for how far
/// the optimum's state may lie from ours.
Matrix ranges_so_far(const Course& course, const Vector& reach) {
  Matrix ranges(reach.size(), course.elements() + 1);
  Vector low = course.state_at(0), high = low;
  for (Index k = 0; k < ranges.cols(); ++k) {
    const Vector next = course.state_at(std::min(k + 1, course.elements()));
    low = low.cwiseMin(next);
    high = high.cwiseMax(next);
    ranges.col(k) = high - low + reach + least_state_share * next.cwiseAbs();
  }
  return ranges;
}

/// A heavy terminal weight magnifies the rounding of x̂(tf) in p. Where it weighs a state alone,
/// moving x̂(tf) would cancel that defect, at the price of a square in the gap.
void soften_at_the_end(const Course& course, const AdjointSweep& sweep, const Vector& apart,
                       Matrix& weighed) {
  const Index last = course.elements();
  const Matrix& h = course.model().terminal().h;
  const Witness& witness = course.witness();
  const Vector away =
      course.state_at(last) -
      course.polynomials_at(witness.dual_x, state_terms, last - 1, witness.elapsed.back());
  for (Index i = 0; i < h.rows(); ++i) {
    if (!(h(i, i) > 0) || (h.col(i).array() != 0).count() != 1) continue;
    const double defect = std::abs(sweep.defects(i, last));
    weighed(i, last - 1) -=
        defect * std::max(apart[i] - std::abs(away[i]) - defect / (2 * h(i, i)), 0.0);
  }
}

const AdjointSpace& space_for(const QuadraticModel& model, const Witness& witness,
                              SharedChecks& shared) {
  if (shared.space && shared.knots == witness.elapsed) {
    shared.space->retarget();
    return *shared.space;
  }
  shared.room.reset();
  shared.knots = witness.elapsed;
  return shared.space.emplace(MPI_COMM_SELF, model.plant(), witness.elapsed, checker_tolerance);
}

bool has_open_room(const Course& course, const Figures& figures, double tolerance,
                   SharedChecks* shared) {
  if (shared == nullptr || course.space().blocked().size() > 0 || course.space().raw().size() == 0)
    return false;
  if (!shared->room) shared->room.emplace(course.answer());
  return shared->room && shared->room->needed(course.answer(), figures, tolerance) <= 1;
}

std::string judge_optimum(Course& course, const std::vector<Atom>& atoms, SharedChecks* shared,
                          Judgement& judgement) {
  const QuadraticModel& model = course.model();
  Result& result = judgement.result;
  Certificate& c = result.certificate;
  const AdjointSweep sweep = sweep_adjoint(course, atoms, true);
  const Cost cost = cost_of(course);
  const Gap gap = duality_gap(course, atoms);

  const Figures figures(course.answer(), course.path(), cost.norm, cost.norm * largest_gain(course),
                        Figures::Control::given);
  const Vector reach = within_reach(course, figures.reference_norm());
  const Violation violation = violation_of(course, reach);
  judgement.state_sizes = model.plant().to_user() * figures.state_sizes();
  judgement.state_sizes =
      judgement.state_sizes.cwiseMax(least_state_share * reach.head(model.states()));

  // A defect of p weighs how far the optimum's state lies from ours, and one of x weighs p.
  const Matrix apart = ranges_so_far(course, reach.head(model.states()));
  Matrix weighed =
      apart.rightCols(course.elements())
          .cwiseProduct(sweep.defects.rightCols(course.elements()).cwiseAbs() + gap.leftover);
  soften_at_the_end(course, sweep, apart.col(course.elements()), weighed);
  Vector blame = weighed.colwise().sum();
  for (Index k = 0; k + 1 < blame.size(); ++k)
    blame[k + 1] += std::exchange(blame[k], blame[k] / 2) / 2;
  blame[0] += sweep.defects.col(0).cwiseAbs().dot(apart.col(0));
  const double of_states = std::abs(course.answer().adjoint().dot(figures.defects()));
  c.adjoint_residual = ratio(blame.sum(), cost.size);
  c.adjoint_residual =
      worse(c.adjoint_residual,
            free_start_residual(model, sweep, ratio(cost.size, peak(figures.state_sizes()))));
  c.duality_gap = ratio(gap.blame.sum() + blame.sum() + of_states + cost.misfit, cost.size);
  c.boundary_residual = ratio(figures.distance(), figures.reference_norm());
  c.integration_error = ratio(figures.distance_error(), figures.reference_norm());
  c.sample_residual = figures.state_mismatch();
  c.constraint_violation = violation.worst;
  judgement.blame = (gap.blame + blame) / cost.size + violation.blame;

  result.objective = cost.total;
  result.dual_objective = cost.total - gap.value - blame.sum() - of_states;
  result.cost_parts = cost.parts;
  result.energy_per_control = {cost.energies.begin(), cost.energies.end()};
  result.sensitivities = sensitivities(course.space(), result.witness.multipliers);
  result.constraints = constraint_reports(course, atoms, violation, cost.size);
  std::string broken = excess("constraint_violation", c.constraint_violation, c.tolerance);
  if (broken.empty() && violation.local > row_give) {
    broken = fmt::format(
        "constraint_violation = {:.2g} is more than rounding there, so the problem may be "
        "infeasible",
        c.constraint_violation);
  }
  const std::string states = unwatched_fault(course, atoms, figures, c);
  std::string fault = first_of({course.space().has_doubtful_start() ? "" : course.space().doubt(),
                                conditioning_fault(course.space(), figures, c),
                                broken.empty() ? "" : broken + ", for " + violation.where,
                                excess("boundary_residual", c.boundary_residual, c.tolerance),
                                excess("adjoint_residual", c.adjoint_residual, c.tolerance),
                                excess("duality_gap", c.duality_gap, c.tolerance),
                                excess("sample_residual", c.sample_residual, c.tolerance), states});
  if (!fault.empty() || has_open_room(course, figures, c.tolerance, shared)) return fault;
  return feasibility_fault(course.answer(), course.path(), figures, c.tolerance);
}

std::string judge_infeasibility(Course& course, const std::vector<Atom>& atoms,
                                Judgement& judgement) {
  const Figures figures(course.answer(), course.path());
  const Violation violation = violation_of(course, within_reach(course, figures.reference_norm()));
  judgement.state_sizes = course.model().plant().to_user() * figures.state_sizes();
  Certificate& c = judgement.result.certificate;
  c.constraint_violation = violation.worst;
  return judge_conflict(course, atoms, sweep_adjoint(course, atoms, false), violation,
                        judgement.result);
}

}  // namespace

Judgement judge_general(const QuadraticModel& model, Witness witness, std::vector<double> times,
                        double gamma, double tolerance, SharedChecks* shared) {
  std::string fault = shape_fault(model, witness);
  Judgement judgement{unjudged(fault, tolerance), 0, Vector::Zero(model.states())};
  Result& result = judgement.result;
  result.witness = std::move(witness);
  result.gamma = gamma;
  if (!fault.empty()) return judgement;
  try {
    SharedChecks own;
    Course course(model, space_for(model, result.witness, shared != nullptr ? *shared : own),
                  result.witness);
    const std::vector<Atom> atoms = atoms_of(course);
    fault = result.witness.claim == Claim::optimal ? judge_optimum(course, atoms, shared, judgement)
                                                   : judge_infeasibility(course, atoms, judgement);
    const Vector misses = model.plant().conditions().user_misses(
        course.answer().condition_misses(course.path().arrivals));
    result.certificate.condition_misses = {misses.begin(), misses.end()};
    judgement.schedule = schedule_of(course);
    result.switching_times = switching_times(judgement.schedule, model.plant().t0());
    result.solution = sample_course(course, atoms, std::move(times), gamma);
    for (const Segment& segment : course.space().flow().segments()) {
      judgement.repeatability =
          std::max(judgement.repeatability, segment.sized_error + segment.stiff_error);
    }
  } catch (const IntegrationError& error) {
    fault = fmt::format("{} on the state or the adjoint equation", error.what());
  }
  pronounce(judgement, fault);
  return judgement;
}

}  // namespace rachford
