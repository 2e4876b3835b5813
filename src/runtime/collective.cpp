#include "runtime/collective.hpp"

#include <algorithm>
#include <new>
#include <stdexcept>

#include "rachford/error.hpp"
#include "runtime/watch.hpp"

namespace rachford {

void together(MPI_Comm comm, const std::function<void()>& work) {
  const int nobody = size_of(comm);
  int culprit = rank_of(comm);
  enum class Kind { failure, bad_input, interruption } kind = Kind::failure;
  std::string message;
  std::string key;
  try {
    const Leavable leavable;
    pulse();
    work();
    culprit = nobody;
  } catch (const Interrupted&) {
    kind = Kind::interruption;
  } catch (const InputError& error) {
    kind = Kind::bad_input;
    message = error.what();
    key = error.key();
  } catch (const std::bad_alloc&) {
    message = "out of memory; lower solver.grid or output.samples, or use more nodes";
  } catch (const std::exception& error) {
    message = error.what();
  } catch (...) {
    message = "a callable threw something that is not a std::exception";
  }
  culprit = static_cast<int>(all_reduce(comm, culprit, Reduction::minimum));
  if (culprit == nobody) return;
  broadcast(comm, kind, culprit);
  broadcast(comm, message, culprit);
  broadcast(comm, key, culprit);
  if (kind == Kind::interruption) throw Interrupted();
  if (kind == Kind::bad_input) throw InputError(message, key);
  if (culprit != 0) message = "on rank " + std::to_string(culprit) + ": " + message;
  throw std::runtime_error(message);
}

void on_root(MPI_Comm comm, const std::function<void()>& work) {
  together(comm, [&] {
    if (rank_of(comm) == 0) work();
  });
}

std::vector<double> gather_values(MPI_Comm comm, const std::vector<double>& values) {
  std::string own(values.size() * sizeof(double), '\0');
  std::ranges::copy(std::as_bytes(std::span(values)), reinterpret_cast<std::byte*>(own.data()));
  const std::string bytes = gather_text(comm, own);
  std::vector<double> all(bytes.size() / sizeof(double));
  std::ranges::copy(bytes, reinterpret_cast<char*>(all.data()));
  return all;
}

void require_agreement(MPI_Comm comm, const std::vector<std::size_t>& sizes) {
  std::vector<std::size_t> on_first = sizes;
  broadcast(comm, on_first);
  together(comm, [&] {
    if (on_first == sizes) return;
    throw InputError(
        "the ranks disagree about the problem; give each the same problem and "
        "options, and run them with the same system libraries");
  });
}

void broadcast(MPI_Comm comm, std::string& text, int root) {
  std::size_t size = text.size();
  broadcast(comm, size, root);
  text.resize(size);
  broadcast_bytes(comm, text.data(), size, root);
}

}  // namespace rachford
