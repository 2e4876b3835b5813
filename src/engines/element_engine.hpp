#pragma once

#include <memory>

#include "engines/engine.hpp"

namespace rachford {

/// The exact methods to try on a general problem, in this order.
struct ElementMethods {
  bool hamiltonian = false;
  /// If false, the programs run only where the Hamiltonian gave no answer at all.
  bool programs = true;
};

/// For state costs and constraints. It throws InputError if the cost is unbounded below.
std::unique_ptr<Engine> make_element_engine(const Task& task, ElementMethods methods);

}  // namespace rachford
