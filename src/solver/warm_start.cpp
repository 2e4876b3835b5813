#include "solver/warm_start.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "rachford/error.hpp"
#include "runtime/collective.hpp"

namespace rachford {

Sketch sketch_of(MPI_Comm comm, const Result& earlier, Index controls, double primal, double dual) {
  std::vector<double> times;
  std::vector<double> rows;
  on_root(comm, [&] {
    const Solution& old = earlier.solution;
    if (static_cast<Index>(old.u.columns) != controls) {
      throw InputError(
          fmt::format("the warm start has {} controls, but the problem has {}; start "
                      "from a run with the same controls",
                      old.u.columns, controls));
    }
    times = old.t;
    // A proof of infeasibility has no meaningful size, so only its control carries over.
    const bool proof = earlier.status == Status::infeasible || earlier.infeasibility;
    const bool whole = times.size() >= 2 && times.front() < times.back() &&
                       old.u.rows() == times.size() && old.phi.values.size() == old.u.values.size();
    for (std::size_t k = 0; whole && k < old.u.values.size(); ++k) {
      const double u = old.u.values[k];
      const double w = proof ? u : (old.phi.values[k] - u) * earlier.gamma / (1 - earlier.gamma);
      rows.push_back(primal * u + dual * w);
    }
    if (!whole ||
        !std::all_of(rows.begin(), rows.end(), [](double v) { return std::isfinite(v); })) {
      throw InputError("the warm start holds no usable samples; start from another run");
    }
  });
  broadcast(comm, times);
  broadcast(comm, rows);
  Matrix values = Matrix::Map(rows.data(), controls, static_cast<Index>(times.size())).transpose();
  return {std::move(times), std::move(values)};
}

}  // namespace rachford
