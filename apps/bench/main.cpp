// The measuring end of the benchmark suite in suite/, which calls it as
//   rachford-bench solve FILE SECONDS [KEY=VALUE ...]
//   rachford-bench sweep FILE best|avx2 [KEY=VALUE ...]
//   rachford-bench iteration FILE - [KEY=VALUE ...]
//   rachford-bench transcribe FILE OUTPUT [KEY=VALUE ...]
//   rachford-bench loop FILE OUTPUT [KEY=VALUE ...]
//   rachford-bench describe FILE - [KEY=VALUE ...]

#include <iostream>
#include <stdexcept>
#include <vector>

#include "measurements.hpp"
#include "runtime/collective.hpp"
#include "runtime/mpi/mpi_session.hpp"
#include "runtime/petsc_session.hpp"

namespace rachford::bench {
namespace {

std::string measure(const std::vector<std::string>& words) {
  if (words.size() >= 3) {
    const ProblemFile file =
        parse_problem(read_problem_source(words[1]), {words.begin() + 3, words.end()});
    if (words[0] == "solve") return time_solve(file, std::stod(words[2]));
    if (words[0] == "sweep") return time_sweep(file, words[2]);
    if (words[0] == "iteration") return time_iteration(file);
    if (words[0] == "loop") return time_loop(file, words[2]);
    if (words[0] == "describe") return describe(file);
    if (words[0] == "transcribe") return write_transcription(file, words[2]);
  }
  throw std::invalid_argument("this program serves `./run bench`; run that instead");
}

}  // namespace
}  // namespace rachford::bench

int main(int argc, char** argv) {
  const rachford::MpiSession mpi;
  try {
    const rachford::PetscSession petsc(MPI_COMM_WORLD);
    const std::string json = rachford::bench::measure({argv + 1, argv + argc});
    if (rachford::rank_of(MPI_COMM_WORLD) == 0) std::cout << json << '\n';
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
