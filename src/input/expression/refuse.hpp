#pragma once

#include <fmt/format.h>

#include <utility>

#include "rachford/error.hpp"

namespace rachford {

/// Throws an InputError with no key. Code that knows the key and the line puts them in front, so
/// the complaint starts with its verb: "has no rows; give at least two".
template <typename... Arguments>
[[noreturn]] void refuse(fmt::format_string<Arguments...> complaint, Arguments&&... arguments) {
  throw InputError(fmt::format(complaint, std::forward<Arguments>(arguments)...));
}

}  // namespace rachford
