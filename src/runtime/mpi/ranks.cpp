#include "runtime/ranks.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <vector>

#include "runtime/mpi/mpi_check.hpp"

namespace rachford {
namespace {

template <typename Value>
void reduce_in_place(MPI_Comm comm, Value* values, std::size_t count, MPI_Datatype type,
                     MPI_Op operation) {
  if (comm == MPI_COMM_SELF) return;
  check_mpi(MPI_Allreduce(MPI_IN_PLACE, values, static_cast<int>(count), type, operation, comm),
            "MPI_Allreduce");
}

/// A message is one element of its own type, so MPI can't hand this a part of one.
void reduce_mixed(void* incoming, void* kept, int* count, MPI_Datatype* type) {
  int bytes = 0;
  check_mpi(MPI_Type_size(*type, &bytes), "MPI_Type_size");
  const int size = bytes / static_cast<int>(sizeof(double));
  const auto* in = static_cast<const double*>(incoming);
  auto* out = static_cast<double*>(kept);
  for (int message = 0; message < *count; ++message, in += size, out += size) {
    for (int i = 0; i < size; ++i)
      out[i] = i < MixedReduction::maxima ? std::max(out[i], in[i]) : out[i] + in[i];
  }
}

}  // namespace

int rank_of(MPI_Comm comm) {
  int rank = 0;
  if (comm != MPI_COMM_SELF) check_mpi(MPI_Comm_rank(comm, &rank), "MPI_Comm_rank");
  return rank;
}

int size_of(MPI_Comm comm) {
  int size = 1;
  if (comm != MPI_COMM_SELF) check_mpi(MPI_Comm_size(comm, &size), "MPI_Comm_size");
  return size;
}

std::string mpi_version() {
  char text[MPI_MAX_LIBRARY_VERSION_STRING] = {};
  int length = 0;
  check_mpi(MPI_Get_library_version(text, &length), "MPI_Get_library_version");
  const std::string description = text;
  return description.substr(0, description.find_first_of(",\n"));
}

double all_reduce(MPI_Comm comm, double value, Reduction reduction) {
  reduce_in_place(comm, &value, 1, MPI_DOUBLE,
                  reduction == Reduction::sum       ? MPI_SUM
                  : reduction == Reduction::minimum ? MPI_MIN
                                                    : MPI_MAX);
  return value;
}

void sum_over_ranks(MPI_Comm comm, std::span<double> values) {
  reduce_in_place(comm, values.data(), values.size(), MPI_DOUBLE, MPI_SUM);
}

std::uint64_t sum_over_ranks(MPI_Comm comm, std::uint64_t value) {
  reduce_in_place(comm, &value, 1, MPI_UINT64_T, MPI_SUM);
  return value;
}

void sum_on_root(MPI_Comm comm, std::span<double> values) {
  constexpr std::size_t part = std::size_t{1} << 20;
  for (std::size_t done = 0; done < values.size() && comm != MPI_COMM_SELF; done += part) {
    double* const data = values.data() + done;
    check_mpi(MPI_Reduce(rank_of(comm) == 0 ? MPI_IN_PLACE : data, data,
                         static_cast<int>(std::min(part, values.size() - done)), MPI_DOUBLE,
                         MPI_SUM, 0, comm),
              "MPI_Reduce");
  }
}

double sum_on_node(MPI_Comm comm, double value) {
  if (comm == MPI_COMM_SELF) return value;
  MPI_Comm node = MPI_COMM_NULL;
  check_mpi(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node),
            "MPI_Comm_split_type");
  value = all_reduce(node, value, Reduction::sum);
  check_mpi(MPI_Comm_free(&node), "MPI_Comm_free");
  return value;
}

bool is_same_on_all_ranks(MPI_Comm comm, std::uint64_t value) {
  std::array<std::uint64_t, 2> common{value, ~value};
  reduce_in_place(comm, common.data(), common.size(), MPI_UINT64_T, MPI_BAND);
  return common[0] == ~common[1];
}

void broadcast_bytes(MPI_Comm comm, void* data, std::size_t bytes, int root) {
  constexpr std::size_t part = std::size_t{1} << 30;  // MPI counts in an int.
  for (std::size_t done = 0; done < bytes && comm != MPI_COMM_SELF; done += part) {
    check_mpi(MPI_Bcast(static_cast<char*>(data) + done,
                        static_cast<int>(std::min(part, bytes - done)), MPI_BYTE, root, comm),
              "MPI_Bcast");
  }
}

std::string gather_text(MPI_Comm comm, const std::string& text) {
  if (comm == MPI_COMM_SELF) return text;
  const int size = static_cast<int>(text.size());
  std::vector<int> sizes(size_of(comm));
  check_mpi(MPI_Gather(&size, 1, MPI_INT, sizes.data(), 1, MPI_INT, 0, comm), "MPI_Gather");
  std::vector<int> offsets(sizes.size());
  std::exclusive_scan(sizes.begin(), sizes.end(), offsets.begin(), 0);
  std::string all(offsets.back() + sizes.back(), '\0');
  check_mpi(MPI_Gatherv(text.data(), size, MPI_CHAR, all.data(), sizes.data(), offsets.data(),
                        MPI_CHAR, 0, comm),
            "MPI_Gatherv");
  return all;
}

struct MixedReduction::Handles {
  Handles(MPI_Comm communicator, int size) : comm(communicator) {
    check_mpi(MPI_Type_contiguous(size, MPI_DOUBLE, &type), "MPI_Type_contiguous");
    check_mpi(MPI_Type_commit(&type), "MPI_Type_commit");
    check_mpi(MPI_Op_create(reduce_mixed, 1, &operation), "MPI_Op_create");
  }
  ~Handles() {
    check_mpi(MPI_Op_free(&operation), "MPI_Op_free");
    check_mpi(MPI_Type_free(&type), "MPI_Type_free");
  }
  Handles(const Handles&) = delete;
  Handles& operator=(const Handles&) = delete;

  MPI_Comm comm;
  MPI_Datatype type = MPI_DATATYPE_NULL;
  MPI_Op operation = MPI_OP_NULL;
};

MixedReduction::MixedReduction(MPI_Comm comm, std::size_t size)
    : handles_(comm == MPI_COMM_SELF ? nullptr
                                     : std::make_shared<Handles>(comm, static_cast<int>(size))) {}

void MixedReduction::operator()(double* values) const {
  if (handles_) reduce_in_place(handles_->comm, values, 1, handles_->type, handles_->operation);
}

}  // namespace rachford
