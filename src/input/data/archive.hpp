#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "input/data/matrix.hpp"

// Files that hold named variables. Errors are worded as refuse() does.

namespace rachford::input {

bool is_npz(std::string_view bytes);
/// From numpy.savez or savez_compressed. A file from scipy.sparse.save_npz is one matrix, whatever
/// the `variable`.
StoredArray read_npz(std::string_view bytes, const std::string& variable);

/// Version 4 has no mark of its own, so the file's `name` counts too.
bool is_matlab(std::string_view bytes, std::string_view name);
/// Versions 4 to 7.3, dense or sparse. The `variable` may be a structure's field, as in "sys.A".
StoredArray read_matlab(std::string_view bytes, const std::string& variable);

[[noreturn]] void refuse_missing_variable(const std::string& variable,
                                          const std::vector<std::string>& present);

}  // namespace rachford::input
