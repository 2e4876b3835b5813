#include "engines/dual/dual_solver.hpp"

#include <algorithm>
#include <utility>

#include "adjoint/witness.hpp"
#include "certificate/energy/answer.hpp"
#include "certificate/energy/joining.hpp"
#include "engines/dual/infeasibility.hpp"
#include "ode/segments.hpp"
#include "runtime/collective.hpp"
#include "runtime/stopwatch.hpp"

namespace rachford {
namespace {

/// CVODES integrates DR's basis up to this size. It takes the n² entries of a transition matrix
/// through hundreds of steps, where an exponential takes a few products.
constexpr Index most_states_for_cvodes = 32;

/// The coordinates of a sketch's projection on S, whose controls are the sketch's `columns`.
Vector coordinates_of(const Sketch& sketch, const AdjointSpace& space,
                      const std::vector<Index>& columns) {
  const Flow& flow = space.flow();
  Vector spectral = Vector::Zero(space.basis().rows());
  for (std::size_t j = 0; j < flow.pieces().size(); ++j) {
    const Piece& piece = flow.pieces()[j];
    for (Index i = 0; i < std::ssize(columns); ++i) {
      const legendre::Polynomial values = legendre::tables().nodes.unaryExpr([&](double xi) {
        return sketch.at(flow.elapsed_at(piece, xi) / space.model().duration(), columns[i]);
      });
      spectral.segment<legendre::terms>(space.offset(j, i)) =
          std::sqrt(piece.width()) *
          legendre::interpolate(values.cwiseProduct(piece.data->root_r.col(i)));
    }
  }
  return space.basis().transpose() * spectral;
}

}  // namespace

DualSolver::DualSolver(MPI_Comm comm, std::shared_ptr<const Model> model, std::vector<Part> parts,
                       bool for_grid)
    : comm_(comm), model_(std::move(model)), parts_(std::move(parts)) {
  require_agreement(comm, {parts_.size()});
  if (for_grid || parts_.size() == 1) {
    const bool by_cvodes =
        for_grid && model_->states() <= most_states_for_cvodes && !model_->has_given_input();
    whole_ = std::make_shared<AdjointSpace>(
        comm, *model_, knots_, solver_tolerance,
        by_cvodes ? ConstantPlant::by_cvodes : ConstantPlant::by_exponentials);
    knots_ = whole_->flow().knots();
  } else {
    together(comm, [&] { knots_ = plan_knots(*model_); });
  }
  for (const Part& part : parts_) {
    spaces_.push_back(parts_.size() == 1 ? whole_
                                         : std::make_shared<AdjointSpace>(comm, *part.model, knots_,
                                                                          solver_tolerance));
    starts_.push_back(spaces_.back()->targets());
    unreachable_ = unreachable_ || spaces_.back()->is_unreachable();
  }
}

Index DualSolver::pieces() const {
  if (whole_) return std::ssize(whole_->flow().pieces());
  Index most = 0;
  for (const auto& space : spaces_) most = std::max(most, std::ssize(space->flow().pieces()));
  return most;
}

Index DualSolver::dimension() const {
  if (whole_) return whole_->dimension();
  Index sum = 0;
  for (const auto& space : spaces_) sum += space->dimension();
  return sum;
}

void DualSolver::start_from(const Sketch& sketch) {
  for (std::size_t k = 0; k < parts_.size(); ++k) {
    starts_[k] = coordinates_of(sketch, *spaces_[k], parts_[k].controls);
  }
}

void DualSolver::start_from(const Vector& y) {
  if (parts_.size() == 1) {
    starts_[0] = y;
    return;
  }
  const Witness witness = make_witness(*whole_, whole_->adjoints() * y, Claim::optimal);
  for (std::size_t k = 0; k < parts_.size(); ++k) {
    const Answer answer(*spaces_[k], restricted(witness, parts_[k]));
    starts_[k] = spaces_[k]->basis().transpose() * answer.control().dual();
  }
}

void DualSolver::prepare_certificate(double tolerance) {
  if (!certifier_) certifier_.emplace(comm_, *model_, parts_, knots_, tolerance, spaces_);
}

Result DualSolver::prove_unreachable(const std::vector<double>& times, double gamma) const {
  std::vector<Judgement> claims(parts_.size());
  bool proved = false;  // One part is enough.
  for (std::size_t k = 0; k < parts_.size(); ++k) {
    const AdjointSpace& space = *spaces_[k];
    Vector adjoint = Vector::Zero(space.right_side().size());
    if (!proved && space.is_unreachable()) adjoint = unreachable_adjoint(space);
    proved = proved || space.is_unreachable();
    claims[k].result.witness = make_witness(space, adjoint, Claim::unreachable);
  }
  Witness witness = joined(*model_, parts_, claims, knots_);
  witness.claim = Claim::unreachable;
  return certifier_->judge(std::move(witness), times, gamma).result;
}

Result DualSolver::conclude(bool polish, const std::vector<double>& times, double gamma,
                            Effort& effort) const {
  if (unreachable_) {
    const Stopwatch clock;
    Result result = prove_unreachable(times, gamma);
    effort.certify_seconds += clock.seconds();
    return result;
  }
  std::vector<Judgement> judgements;
  for (std::size_t k = 0; k < parts_.size(); ++k) {
    Conclusion conclusion(*spaces_[k], certifier_->of_part(k), times, gamma, effort);
    judgements.push_back(polish ? conclusion.exact(starts_[k])
                                : conclusion.as_it_stands(starts_[k]));
  }
  if (parts_.size() == 1) return std::move(judgements[0].result);

  Witness witness = joined(*model_, parts_, judgements, knots_);
  const auto claims_bounds = [](const Judgement& part) {
    return part.result.witness.claim == Claim::bounds;
  };
  if (std::ranges::none_of(judgements, claims_bounds)) {
    return joined(*model_, parts_, std::move(judgements), std::move(witness)).result;
  }
  // The other parts' optima become parts of the nearest control.
  witness.claim = Claim::bounds;
  const Stopwatch clock;
  Result result = certifier_->judge(std::move(witness), times, gamma).result;
  effort.certify_seconds += clock.seconds();
  return result;
}

Result solve_alone(std::shared_ptr<const Model> model, std::vector<Part> parts,
                   const Options& options, const std::vector<double>& times, Effort& effort) {
  DualSolver engine(MPI_COMM_SELF, std::move(model), std::move(parts), false);
  engine.prepare_certificate(options.certificate_tolerance);
  return engine.conclude(true, times, options.gamma, effort);
}

}  // namespace rachford
