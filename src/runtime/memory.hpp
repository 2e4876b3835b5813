#pragma once

#include <mpi.h>

#include <string>

namespace rachford {

/// Whether this process could take that much more now.
bool fits_in_memory(double bytes);

/// Collective. Throws InputError on every rank unless each node has room for its ranks' `bytes`.
/// The message reads "<key> <situation> needs ... GB ...; <mend>".
void require_memory(MPI_Comm comm, double bytes, const std::string& key,
                    const std::string& situation, const std::string& mend);

}  // namespace rachford
