#pragma once

#include <string_view>

namespace rachford {

/// Gives all but the first byte to the reader that the first byte selects: 'p' a problem file,
/// 'e' an expression, 'o' an override, 't' a table, and any other a matrix. Returns whether the
/// input was accepted. Throws if a reader fails with anything but an InputError, or if an accepted
/// problem changes when its resolved text is read again.
bool fuzz_input(std::string_view input);

}  // namespace rachford
