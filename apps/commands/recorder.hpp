#pragma once

#include <vector>

#include "commands/invocation.hpp"
#include "input/problem_file/problem_file.hpp"
#include "report/iteration_table.hpp"
#include "solver/phased_solve.hpp"
#include "store/output_file.hpp"

namespace rachford {

/// False for a solve that was stopped with nothing to continue from. It leaves the output as it
/// was.
bool is_worth_saving(const PhasedSolve& solver, const Result& result);

/// Watches a solve: logs it, passes on signals, keeps iterates, and writes the run file.
class Recorder : public Observer {
 public:
  /// With no `output`, it only logs and passes on signals.
  Recorder(const Invocation& invocation, const ProblemFile& file, PhasedSolve& solver,
           const OutputFile* output, std::vector<Result> kept_iterates);

  Requests requests() override;
  void on_iteration(const IterationRecord& record) override;

  /// Collective. Iterates to the end, logs the verdict, and stores the result.
  Result run();

 private:
  void save(Result& result);

  const Invocation& invocation_;
  const ProblemFile& file_;
  PhasedSolve& solver_;
  const OutputFile* output_;
  std::vector<Result> kept_iterates_;
  IterationTable table_;
  Stopwatch since_checkpoint_;
  double output_seconds_ = 0;
};

}  // namespace rachford
