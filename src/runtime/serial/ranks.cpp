#include "runtime/ranks.hpp"

// With one rank, each reduction is its own argument.

namespace rachford {

int rank_of(MPI_Comm /*comm*/) { return 0; }
int size_of(MPI_Comm /*comm*/) { return 1; }
std::string mpi_version() { return "none"; }

double all_reduce(MPI_Comm /*comm*/, double value, Reduction /*reduction*/) { return value; }
void sum_over_ranks(MPI_Comm /*comm*/, std::span<double> /*values*/) {}
std::uint64_t sum_over_ranks(MPI_Comm /*comm*/, std::uint64_t value) { return value; }
void sum_on_root(MPI_Comm /*comm*/, std::span<double> /*values*/) {}
double sum_on_node(MPI_Comm /*comm*/, double value) { return value; }
bool is_same_on_all_ranks(MPI_Comm /*comm*/, std::uint64_t /*value*/) { return true; }

void broadcast_bytes(MPI_Comm /*comm*/, void* /*data*/, std::size_t /*bytes*/, int /*root*/) {}
std::string gather_text(MPI_Comm /*comm*/, const std::string& text) { return text; }

MixedReduction::MixedReduction(MPI_Comm /*comm*/, std::size_t /*size*/) {}
void MixedReduction::operator()(double* /*values*/) const {}

}  // namespace rachford
