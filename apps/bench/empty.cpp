#include "runtime/mpi/mpi_session.hpp"

int main() { const rachford::MpiSession mpi; }
