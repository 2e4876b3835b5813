#pragma once

#include <cstddef>
#include <string>

namespace rachford::input {

/// The bytes of a regular file of at most `limit` bytes. Errors are worded as refuse() does.
std::string read_file_bytes(const std::string& path, std::size_t limit);

}  // namespace rachford::input
