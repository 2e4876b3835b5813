#include "runtime/memory.hpp"

#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "rachford/error.hpp"
#include "runtime/collective.hpp"
#include "runtime/numbers.hpp"

namespace rachford {
namespace {

/// What a batch scheduler or container allows: the tightest control group above this process.
double control_group_limit(double limit) {
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool unified = line.starts_with("0::");
    if (!unified && line.find(":memory:") == std::string::npos) continue;
    const std::string root = unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory";
    for (std::filesystem::path group = line.substr(line.rfind(':') + 1);;
         group = group.parent_path()) {
      std::ifstream file(root + group.string() +
                         (unified ? "/memory.max" : "/memory.limit_in_bytes"));
      if (double bytes = 0; file >> bytes) limit = std::min(limit, bytes);
      if (group == group.parent_path()) break;
    }
  }
  return limit;
}

double node_memory() {
  double bytes =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  std::ifstream info("/proc/meminfo");
  for (std::string word; info >> word;) {
    if (double kibibytes = 0; word == "MemAvailable:" && info >> kibibytes)
      bytes = 1024 * kibibytes;
  }
  return control_group_limit(bytes);
}

/// Less than MPI itself takes.
constexpr double trifle = 32e6;

double process_limit() {
  rlimit limit{};
  return getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY
             ? static_cast<double>(limit.rlim_cur)
             : infinity;
}

}  // namespace

bool fits_in_memory(double bytes) {
  return bytes < trifle || bytes <= std::min(node_memory(), process_limit());
}

void require_memory(MPI_Comm comm, double bytes, const std::string& key,
                    const std::string& situation, const std::string& mend) {
  if (all_reduce(comm, bytes, Reduction::maximum) < trifle) return;
  const double on_node = sum_on_node(comm, bytes);
  together(comm, [&] {
    const auto require = [&](double needed, double available, const char* where) {
      if (needed <= available) return;
      throw InputError(fmt::format("{} {} needs {:.3g} GB of memory {}, which has {:.3g} GB; {}",
                                   key, situation, needed / 1e9, where, available / 1e9, mend),
                       key);
    };
    require(on_node, node_memory(), "on a node");
    require(bytes, process_limit(), "in a process");
  });
}

}  // namespace rachford
