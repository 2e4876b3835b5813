#pragma once

#include <nanobind/nanobind.h>

#include <string>
#include <vector>

#include "input/problem_file/problem_file.hpp"
#include "solver/batch.hpp"

namespace rachford::python {

/// A solve's result, with the options that led to it.
struct Outcome : BatchCase {
  Options options;
  bool is_sampled = true;  ///< False for a case of a batch.

  /// The solution at `times`, which may be any inside the horizon, in any order. At a break it is
  /// the one on the right.
  [[nodiscard]] Solution at(const Problem& problem, std::vector<double> times) const;
  /// The solution at the nodes that the options ask for.
  [[nodiscard]] Solution on_grid(const Problem& problem) const;
  /// A case of a batch as one solve would have left it.
  [[nodiscard]] Result as_single(const Problem& problem) const;

  /// For another process of the same release. It leaves the shared plant behind.
  [[nodiscard]] std::string packed() const;
  static Outcome unpacked(std::string_view bytes);
};

}  // namespace rachford::python
