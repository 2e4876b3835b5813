#include "report/study_rows.hpp"

#include "report/study_json.hpp"
#include "runtime/ranks.hpp"
#include "runtime/stopwatch.hpp"
#include "study/grid_error.hpp"

namespace rachford {

std::vector<Row> measure_row(MPI_Comm comm, const Problem& problem, Options options,
                             std::int64_t index, std::int64_t grid, Study& study,
                             const std::function<bool()>& should_stop) {
  options.grid = grid;
  const Stopwatch clock;
  const Result reference = solve_continuous(comm, problem, options);
  study.status = reference.status;
  if (reference.status != Status::optimal) {
    study.message = "there is no certified optimum to measure against: " + reference.message;
    return {};
  }
  study.message = "every grid was measured";
  study.reference_objective = reference.objective;
  MeasuredRun run = measure_grid_error(comm, problem, options, reference, should_stop);
  run.result.seconds.total = clock.seconds();
  if (rank_of(comm) != 0) return {};
  return parse_rows(study_row_json(index, run.result, run.errors));
}

}  // namespace rachford
