#pragma once

#include <string>

#include "certificate/judge.hpp"

namespace rachford {

struct Discrepancy {
  double size = 0;       ///< The largest difference in any sample or number, over its size.
  std::string what;      ///< The first field that differs by more than integration can explain.
  bool differs = false;  ///< Whether there is one. The tolerance plays no part in that.
};

/// Holds every field of a stored result that follows from its witness against the recomputed one.
Discrepancy compare(const Model& model, const Result& stored, const Judgement& fresh);

}  // namespace rachford
