#include "rachford/solver.hpp"

#include "solver/sequence.hpp"

namespace rachford {

Status Solver::Answer::status() const { return resolved_->status; }

double Solver::Answer::objective() const { return resolved_->objective; }

Solution Solver::Answer::at(std::vector<double> times) const {
  return resolved_->at(within_horizon(std::move(times), t0_, tf_));
}

Result Solver::Answer::result() const { return resolved_->result(samples_); }

Solver::Solver(Problem problem, const Options& options)
    : sequence_(std::make_unique<Sequence>(std::move(problem), options)) {}

Solver::~Solver() = default;
Solver::Solver(Solver&&) noexcept = default;
Solver& Solver::operator=(Solver&&) noexcept = default;

Solver::Answer Solver::solve(const Changes& changes) {
  Answer answer;
  answer.resolved_ = sequence_->solve(changes);
  answer.t0_ = sequence_->t0();
  answer.tf_ = sequence_->tf();
  answer.samples_ = sequence_->options().samples;
  return answer;
}

Problem Solver::problem() const { return sequence_->problem(); }

}  // namespace rachford
