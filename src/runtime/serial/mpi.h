#pragma once

// Takes the place of MPI's header in a build without MPI, where one process is all there is.

using MPI_Comm = int;
inline constexpr MPI_Comm MPI_COMM_NULL = 0, MPI_COMM_SELF = 1;
