# Preloaded into the program by tests/cli/test_libraries.py.
add_library(rachford_faults MODULE faults.cpp)
rachford_configure(rachford_faults)
target_include_directories(rachford_faults SYSTEM PRIVATE ${SUNDIALS_INCLUDE_DIR})
target_link_libraries(rachford_faults PRIVATE MPI::MPI_CXX ${RACHFORD_SUNDIALS_LIBRARIES} ${CMAKE_DL_LIBS})

# Preloaded by `./run mpich`.
add_library(rachford_yield MODULE yield.cpp)
rachford_configure(rachford_yield)
target_link_libraries(rachford_yield PRIVATE ${CMAKE_DL_LIBS})
