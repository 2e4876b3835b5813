# Compiled here as well, so that the warnings and clang-tidy cover it.
add_library(rachford_host OBJECT consumer/host.cpp)
rachford_configure(rachford_host)
target_link_libraries(rachford_host PRIVATE Rachford::rachford PkgConfig::PETSC)
