#pragma once

#include <mpi.h>

#include <cstddef>
#include <functional>
#include <string>
#include <type_traits>
#include <vector>

#include "runtime/ranks.hpp"

namespace rachford {

/// Collective. Runs `work`, which must not communicate, on every rank. If it throws on any, all
/// throw what the lowest such rank threw: an InputError, Interrupted, or else a
/// std::runtime_error.
void together(MPI_Comm comm, const std::function<void()>& work);

/// Collective. As together(), with the work done on rank 0 alone.
void on_root(MPI_Comm comm, const std::function<void()>& work);

/// Collective. Throws unless `sizes`, which every rank worked out for itself, are the same on all.
void require_agreement(MPI_Comm comm, const std::vector<std::size_t>& sizes);

/// Collective. Rank 0 gets every rank's values, in order.
std::vector<double> gather_values(MPI_Comm comm, const std::vector<double>& values);

template <typename T>
requires std::is_trivially_copyable_v<T>
void broadcast(MPI_Comm comm, T& value, int root = 0) {
  broadcast_bytes(comm, &value, sizeof value, root);
}

void broadcast(MPI_Comm comm, std::string& text, int root = 0);

template <typename T>
void broadcast(MPI_Comm comm, std::vector<T>& values, int root = 0) {
  std::size_t size = values.size();
  broadcast(comm, size, root);
  values.resize(size);
  if constexpr (std::is_trivially_copyable_v<T>) {
    broadcast_bytes(comm, values.data(), size * sizeof(T), root);
  } else {
    for (T& value : values) broadcast(comm, value, root);
  }
}

}  // namespace rachford
