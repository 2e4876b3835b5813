#include "report/iteration_table.hpp"

namespace rachford {
namespace {

constexpr double seconds_between_rows = 5;

bool is_round(std::int64_t iteration) {
  while (iteration >= 10 && iteration % 10 == 0) iteration /= 10;
  return iteration == 1 || iteration == 2 || iteration == 5;
}

}  // namespace

void IterationTable::add(const IterationRecord& record) {
  latest_ = record;
  if (is_round(record.iteration) || since_row_.seconds() >= seconds_between_rows) show_latest();
}

void IterationTable::show_latest() {
  if (latest_.iteration == shown_) return;
  if (shown_ == 0) {
    log_.line("\n  {:>9}  {:>10}  {:>10}  {:>9}", "iteration", "step", "relative", "seconds");
  }
  log_.line("  {:>9}  {:>10.3e}  {:>10.3e}  {:>9.3f}", latest_.iteration, latest_.step_norm,
            latest_.relative_step, since_start_.seconds());
  shown_ = latest_.iteration;
  since_row_ = {};
}

}  // namespace rachford
