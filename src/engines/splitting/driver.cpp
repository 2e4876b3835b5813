#include "engines/splitting/driver.hpp"

namespace rachford {

Stop iterate(Splitting& splitting, StopRule& rule, Observer& observer, History& history) {
  IterationRecord record;
  record.iteration = static_cast<std::int64_t>(history.step_norm.size());
  if (record.iteration > 0) {
    record.step_norm = history.step_norm.back();
    record.relative_step = history.relative_step.back();
  }
  while (true) {
    if (const auto stop = rule.check(record)) return *stop;
    Requests requests = observer.requests();
    requests.stop = requests.stop || rule.expired();
    record = splitting.apply(requests);
    history.step_norm.push_back(record.step_norm);
    history.relative_step.push_back(record.relative_step);
    record.iteration = static_cast<std::int64_t>(history.step_norm.size());
    observer.on_iteration(record);
  }
}

}  // namespace rachford
