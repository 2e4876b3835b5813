#include "runtime/mpi_session.hpp"

int main() { const rachford::MpiSession mpi; }
