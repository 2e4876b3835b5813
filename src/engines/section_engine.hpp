#pragma once

#include <memory>

#include "engines/engine.hpp"

namespace rachford {

/// For Scheme::sections: Newton's method on a dual that is sparse in time. DR is that of the
/// general class, which is banded in time too.
std::unique_ptr<Engine> make_section_engine(const Task& task);

}  // namespace rachford
