// Makes a library behave as another version or another file system does. RACHFORD_FAULT says which.

#include <cvodes/cvodes.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <mpi.h>
#include <sys/statvfs.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <string_view>

namespace {

/// Also says so once, so that a test can tell that the fault was met.
bool has_fault(std::string_view name) {
  const char* const chosen = std::getenv("RACHFORD_FAULT");
  if (chosen == nullptr || name != chosen) return false;
  static const int told = std::fprintf(stderr, "fault: %s\n", chosen);
  return told != 0;
}

template <typename Function>
Function* original(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

/// One rank's allreduce returns an error, as it does under MPI_ERRORS_RETURN.
int MPI_Allreduce(const void* in, void* out, int count, MPI_Datatype type, MPI_Op op,
                  MPI_Comm comm) {
  static int calls = 0;
  int rank = 0;
  PMPI_Comm_rank(comm, &rank);
  if (++calls == 50 && rank == 1 && has_fault("allreduce")) return MPI_ERR_OTHER;
  return PMPI_Allreduce(in, out, count, type, op, comm);
}

/// SUNDIALS 6.6.1 and 6.6.2 return at the stop time, which is 1, as soon as a step has reached it.
int CVode(void* memory, double wanted, N_Vector y, double* returned, int task) {
  const int flag = original<decltype(CVode)>("CVode")(memory, wanted, y, returned, task);
  double now = 0;
  CVodeGetCurrentTime(memory, &now);
  if (flag < 0 || wanted == 1 || now < 1 - 1e-13 || !has_fault("stop time")) return flag;
  CVodeGetDky(memory, *returned = 1, 0, y);
  return CV_TSTOP_RETURN;
}

/// NFS before 4.2 can't reserve space, and posix_fallocate then writes to every block.
int fallocate(int file, int mode, off_t offset, off_t length) {
  if (!has_fault("no fallocate"))
    return original<decltype(fallocate)>("fallocate")(file, mode, offset, length);
  errno = EOPNOTSUPP;
  return -1;
}

/// All that is free is kept for root.
int statvfs(const char* __restrict path, struct statvfs* __restrict space) noexcept {
  const int failed = original<int(const char*, struct statvfs*)>("statvfs")(path, space);
  if (failed == 0 && has_fault("reserved blocks")) space->f_bavail = 0;
  return failed;
}

}  // extern "C"
#pragma GCC visibility pop
