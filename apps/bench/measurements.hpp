#pragma once

#include <string>

#include "input/problem_file/problem_file.hpp"

// Each is collective on MPI_COMM_WORLD, and returns one JSON object.

namespace rachford::bench {

/// From problem data to certified result: the fastest of as many runs as fit in `budget` seconds.
std::string time_solve(const ProblemFile& file, double budget);

/// One DR iteration and one in-place VecScale of the same vector, taking turns. `simd` is "best"
/// or "avx2".
std::string time_sweep(const ProblemFile& file, const std::string& simd);

/// The median times of a DR iteration, of its allreduce, and of the smallest allreduce.
std::string time_iteration(const ProblemFile& file);

/// Writes what a zero-order-hold transcription on the file's grid needs to `path`, as raw doubles.
/// The JSON gives each array's shape, in the order written.
std::string write_transcription(const ProblemFile& file, const std::string& path);

/// A closed loop of 200 steps, in which the plant follows the answer but for the file's parameter
/// `noise`. The step is the sample time, or else the parameter `h`. Writes each step's program on
/// the samples alone to `path`. It runs in one process.
std::string time_loop(const ProblemFile& file, const std::string& path);

/// The problem's data in the user's units, at the Gauss nodes of each of its cells, with the sizes
/// that the states and the controls take at the optimum.
std::string describe(const ProblemFile& file);

}  // namespace rachford::bench
