#pragma once

#include <cstddef>
#include <vector>

namespace rachford {

inline constexpr std::size_t huge_page = std::size_t{2} << 20;

/// Asks for huge pages under the part of a block that can have them. Called before the block is
/// first touched, that spares it most of its page faults and TLB misses.
void prefer_huge_pages(double* values, std::size_t count);

/// `count` zeros, on huge pages if there are enough of them.
std::vector<double> zero_vector(std::size_t count);

}  // namespace rachford
