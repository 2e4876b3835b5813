#pragma once

#include <stdexcept>
#include <string>

#include "rachford/export.hpp"

namespace rachford {

/// Bad input. Collective functions throw it on every rank. Failures of the environment are
/// std::runtime_error, and failing to converge is a Status.
class RACHFORD_API InputError : public std::invalid_argument {
 public:
  /// `message` is a whole sentence: where, what, and how to mend it.
  explicit InputError(const std::string& message, const std::string& key = {})
      : std::invalid_argument(message), key_(key) {}

  /// The problem-file key at fault, such as "cost.r" or "waypoint[2].t" (counted from 1), or "".
  [[nodiscard]] std::string key() const { return key_.what(); }

 private:
  std::invalid_argument key_;  // Holds a string whose copy can't throw.
};

}  // namespace rachford
