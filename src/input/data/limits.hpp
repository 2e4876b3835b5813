#pragma once

#include <cstddef>

/// Limits on input files, set above real use so that a wrong file is refused at once.
namespace rachford::limits {

inline constexpr std::size_t problem_file_bytes = std::size_t{16} << 20;
/// A dense 2000 × 2000 matrix with 18 digits takes 100 MB.
inline constexpr std::size_t data_file_bytes = std::size_t{256} << 20;
/// In delimited text. The first also limits the cells of one row.
inline constexpr std::size_t data_rows = 1'000'000;
inline constexpr std::size_t data_cells = 10'000'000;
/// Of brackets, and of dots in one key. A problem file needs 3.
inline constexpr int nesting = 16;
/// Parameters that are each defined by the next.
inline constexpr std::size_t parameter_chain = 200;

}  // namespace rachford::limits
