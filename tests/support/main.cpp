#include <gtest/gtest.h>
#include <mpi.h>

#include <iostream>

#include "runtime/collective.hpp"
#include "runtime/petsc_session.hpp"

namespace {

/// What ranks other than 0 print: their failures, labelled.
class RankFailurePrinter : public testing::EmptyTestEventListener {
  void OnTestPartResult(const testing::TestPartResult& result) override {
    if (!result.failed()) return;
    std::cerr << "[rank " << rachford::rank_of(MPI_COMM_WORLD) << "] " << result << '\n';
  }
};

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  testing::InitGoogleTest(&argc, argv);
  if (rachford::rank_of(MPI_COMM_WORLD) != 0) {
    auto& listeners = testing::UnitTest::GetInstance()->listeners();
    delete listeners.Release(listeners.default_result_printer());
    listeners.Append(new RankFailurePrinter);
  }
  int failed = 0;
  {
    const rachford::PetscSession petsc(MPI_COMM_WORLD);
    failed = RUN_ALL_TESTS();
  }
  MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
  MPI_Finalize();
  return failed;
}
