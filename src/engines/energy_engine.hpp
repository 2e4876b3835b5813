#pragma once

#include <memory>

#include "engines/engine.hpp"

namespace rachford {

/// For minimum energy with few conditions: DR and Newton's method in a basis of the dual space. A
/// model of Scheme::condensed is first reduced to what its conditions see, which throws InputError
/// if the plant grows past the range of a double.
std::unique_ptr<Engine> make_energy_engine(const Task& task);

}  // namespace rachford
