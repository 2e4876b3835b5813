#include "engines/elements/scaling.hpp"

#include <algorithm>
#include <cmath>

#include "engines/elements/aims.hpp"
#include "model/limits.hpp"

namespace rachford {
namespace {

/// The floors lie this far below the sizes of the solution without inequalities.
constexpr double floor_share = 1e-4;
/// What only rounding moves, or its bounds hold idle, keeps this share of the size that the data
/// suggest.
constexpr double idle_share = floor_share * floor_share;
/// A cost is more than a program's own error if it is this many times its tolerance.
constexpr double resolved = 1e3;
/// A solution this many times the data's sizes is taken to be on its way to infinity.
constexpr double runaway = 1e11;

/// A cone is no cone under unequal factors, so all rows of a norm get the size of the largest.
void share_among_norms(const QuadraticModel& model, Vector& row_sizes) {
  for (const QuadraticModel::Label& norm : model.norms()) {
    if (norm.is_point) continue;
    auto sizes = row_sizes.segment(norm.place, 1 + norm.entries);
    sizes.setConstant(sizes.maxCoeff());
  }
}

}  // namespace

bool has_slacks(const QuadraticModel& model) {
  const auto gains = model.plant().typical().b();
  for (Index i = 0; i < model.controls(); ++i) {
    if (model.may_jump(i) && peak(gains.col(i)) == 0) return peak(gains) > 0;
  }
  return false;
}

Scaler::Scaler(const QuadraticModel& model, const std::vector<Element>& elements, Slacks slacks)
    : model_(model), prices_(mean_prices(model)) {
  const Model& plant = model.plant();
  const Index n = model.states(), m = model.controls();
  Vector sizes(n + m);
  sizes.head(n) = plant.to_user().diagonal();
  const double time = 1 / std::max(1 / plant.duration(), peak(plant.typical().a()));
  for (Index i = 0; i < m; ++i) {
    const double gain = time * peak(plant.typical().b().col(i));
    sizes[n + i] = gain > 0 ? 1 / gain : 0;
  }
  const double energy = plant.duration() * plant.typical().r().dot(sizes.tail(m).cwiseAbs2());
  scales_.cost = energy > 0 ? energy : 1;
  // The plant's sizes know nothing of the bounds.
  double jump_cost = 0;
  for (Index i = 0; i < m; ++i) {
    if (slacks == Slacks::used || sizes[n + i] > 0)
      jump_cost += plant.duration() * plant.typical().r()[i] * std::pow(model.jump_sizes()[i], 2);
  }
  // Nor of the references, beside which a start at rest may be all but 0.
  double at_rest = 0;
  for (const Element& element : elements)
    at_rest += element.vectors->misfit.squaredNorm() / 2 + element.vectors->rest;
  if (jump_cost == 0 && epsilon * at_rest > scales_.cost) jump_cost = at_rest;
  if (jump_cost > 0) {
    sizes *= std::sqrt(jump_cost / scales_.cost);
    scales_.cost = jump_cost;
  }
  sizes.tail(m) =
      (scales_.cost / plant.duration() * plant.typical().r().cwiseInverse()).cwiseSqrt();
  scales_.states = sizes.head(n);
  scales_.rows.setZero(model.rows());
  for (const Element& element : elements)
    scales_.rows = scales_.rows.cwiseMax(magnitudes(element.maps->weights) * sizes);
  share_among_norms(model, scales_.rows);
  scales_.rows = (scales_.rows.array() > 0).select(scales_.rows, 1);
  first_ = scales_;
}

bool Scaler::adopt(const Program& program, const Mesh& mesh) {
  const Transcription& transcription = program.transcription();
  Scales found{program.cost_size(), Vector::Zero(model_.states()), Vector::Zero(model_.rows()),
               scales_.penalty};
  const Index count = std::ssize(mesh.elements());
  // How far a row's mean first lies outside its bounds, over the data's size. Later an unstable
  // plant would have magnified that.
  double broken = 0;
  Matrix local(model_.states() + model_.controls(), count);
  const Expansion& expansion = program.expansion();
  for (Index k = 0; k < count; ++k) {
    const Element& element = mesh.elements()[k];
    // By the means, since the outer program's control swings on a boundary arc.
    auto means = local.col(k);
    for (Index i = 0; i < model_.states(); ++i)
      means[i] =
          std::abs(expansion.states(i * state_terms, k)) + std::abs(expansion.knots(i, k)) / 2;
    for (Index i = 0; i < model_.controls(); ++i)
      means[model_.states() + i] = std::abs(expansion.controls(i * control_terms, k));
    found.states = found.states.cwiseMax(means.head(model_.states()));
    for (Index r = 0; r < model_.rows(); ++r) {
      found.rows[r] = std::max({found.rows[r], element.maps->weights.row(r).cwiseAbs().dot(means),
                                element.lower(0, r), -element.upper(0, r)});
      const double mean = expansion.rows(r * state_terms, k);
      if (broken < 1e-3 && model_.is_scalar(r))
        broken = std::max(broken, std::max(mean - element.upper(0, r), element.lower(0, r) - mean) /
                                      first_.rows[r]);
    }
    for (const QuadraticModel::Label& norm : model_.norms()) {
      if (broken >= 1e-3 || norm.is_point || element.upper(0, norm.place) == infinity) continue;
      const Vector apart = Vector::NullaryExpr(1 + norm.entries, [&](Index i) {
        return expansion.rows((norm.place + i) * state_terms, k) - element.upper(0, norm.place + i);
      });
      broken =
          std::max(broken, (apart[0] + apart.tail(norm.entries).norm()) / first_.rows[norm.place]);
    }
  }
  share_among_norms(model_, found.rows);
  if (!std::isfinite(found.cost + found.states.sum() + found.rows.sum())) return false;
  if (floors_.states.size() == 0) {
    // An optimum that costs next to nothing tells nothing of what the bounds will cost.
    if (const double likely = first_.cost * broken * broken; found.cost < idle_share * likely) {
      found = {likely, found.states.cwiseMax(broken * first_.states),
               found.rows.cwiseMax(broken * first_.rows), found.penalty};
    }
    const Scales& base = has_run_off(program) ? first_ : found;
    // What grew without the bounds sets no floor.
    const double most = std::sqrt(std::max(base.cost / first_.cost, 1.0));
    floors_ = {floor_share * base.cost, floor_share * base.states.cwiseMin(most * first_.states),
               floor_share * base.rows.cwiseMin(most * first_.rows)};
    // Nor does a cost that is only the rounding of its references.
    floors_.cost = std::max(
        floors_.cost, epsilon * transcription.cost(Vector::Zero(program.z().size())).first / 1e3);
    // A control that its bounds hold idle from the first solve on still has their size.
    if (model_.is_singular()) {
      floors_ = {std::max(floors_.cost, idle_share * first_.cost),
                 floors_.states.cwiseMax(idle_share * first_.states),
                 floors_.rows.cwiseMax(floor_share * first_.rows)};
    }
    if (&base == &first_) return false;
  }
  if (has_run_off(program) || runaway_control(program, mesh, runaway)) return false;
  // The floors came from sizes that the answer doesn't have, such as a slack's at its price.
  if (found.cost < floors_.cost && model_.is_singular() &&
      found.cost > resolved * program.tolerance() * scales_.cost) {
    const double share = floor_share * found.cost / floors_.cost;
    floors_ = {share * floors_.cost, std::sqrt(share) * floors_.states,
               std::sqrt(share) * floors_.rows};
  }

  bool moved = false;
  const auto take = [&](double size, double least, double& scale) {
    size = std::max(size, least);
    if (!(size > 0)) return;
    moved = moved || size > 100 * scale || size < scale / 1e3;
    scale = size;
  };
  take(found.cost, floors_.cost, scales_.cost);
  // What only rounding moves keeps a share of the size that the cost would allow it.
  const double least_share = idle_share * std::sqrt(scales_.cost / first_.cost);
  for (Index i = 0; i < found.states.size(); ++i)
    take(found.states[i], std::max(floors_.states[i], least_share * first_.states[i]),
         scales_.states[i]);
  for (Index r = 0; r < found.rows.size(); ++r) {
    // A floor must not be far above what its price alone would let a control be.
    const double most = r < prices_.size()
                            ? scales_.cost / (floor_share * prices_[r] * model_.plant().duration())
                            : infinity;
    take(found.rows[r], std::min(std::max(floors_.rows[r], least_share * first_.rows[r]), most),
         scales_.rows[r]);
  }
  // No size is far below what the control could make it.
  Vector least(local.rows());
  least << std::sqrt(scales_.cost / first_.cost) * first_.states,
      scales_.rows.head(model_.controls());
  const Scales before = scales_;
  scales_.local = local.cwiseMax(least.replicate(1, count));
  scales_.ends.clear();
  for (const Element& element : mesh.elements()) scales_.ends.push_back(element.end);
  for (const Element& element : mesh.elements()) {
    for (Index r = 0; r < model_.rows() && !moved; ++r)
      moved = scales_.on(element, r) < before.on(element, r) / 1e3;
  }
  return moved;
}

void Scaler::inherit(const Scales& sizes) {
  if (sizes.cost > 0) scales_.cost = sizes.cost;
  const double least = floor_share * std::sqrt(scales_.cost / first_.cost);
  scales_.states = sizes.states.cwiseMax(least * first_.states);
  scales_.rows = sizes.rows.cwiseMax(least * first_.rows);
}

bool Scaler::hides(double cost) const { return cost < floors_.cost / resolved; }

void Scaler::lower_cost_floor() { floors_.cost *= idle_share; }

bool Scaler::raise_penalty() { return (scales_.penalty *= penalty_step) * epsilon < 1; }

bool Scaler::has_run_off(const Program& program) const {
  const auto [quadratic, price] = program.transcription().cost(program.z());
  const Vector start = program.transcription().state_at(0, program.z());
  // At a true minimum the quadratic part is half of what the prices gain.
  return price < 0 && quadratic < -1e-6 * price &&
         peak(start.cwiseQuotient(first_.states)) > runaway;
}

std::optional<Index> Scaler::runaway_control(const Program& program, const Mesh& mesh,
                                             double times) const {
  if (!model_.is_singular() || !(program.transcription().cost(program.z()).second < 0))
    return std::nullopt;
  for (Index k = 0; k < std::ssize(mesh.elements()); ++k) {
    const Element& element = mesh.elements()[k];
    for (Index i = 0; i < model_.controls(); ++i) {
      const double mean = program.expansion().controls(i * control_terms, k);
      const bool is_open =
          (mean > 0 ? element.upper(0, i) : -element.lower(0, i)) >= limits::no_bound;
      if (is_open && model_.may_jump(i) && !model_.has_token_weight(i) &&
          std::abs(mean) > near_stand_in * scales_.rows[i] &&
          std::abs(mean) > times * model_.jump_sizes()[i])
        return i;
    }
  }
  return std::nullopt;
}

Scales free_scales(const QuadraticModel& model) {
  const Mesh mesh(model);
  Scaler scaler(model, mesh.elements());
  const WorkingSet none = WorkingSet::Constant(mesh.working().rows(), mesh.working().cols(), false);
  std::int64_t steps = 0;
  Work work{steps};
  for (int pass = 0; pass < 4 && !model.is_singular(); ++pass) {
    Program program({model, mesh.elements(), none, Hold::outer, scaler.scales()}, work);
    program.finish(rough_tolerance);
    if (!scaler.adopt(program, mesh)) break;
  }
  return scaler.scales();
}

}  // namespace rachford
