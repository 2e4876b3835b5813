find_package(GTest REQUIRED)

add_library(rachford_test_main STATIC support/main.cpp)
rachford_configure(rachford_test_main)
target_include_directories(rachford_test_main PUBLIC .)
target_compile_definitions(rachford_test_main PUBLIC RACHFORD_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(rachford_test_main PUBLIC rachford_numerics GTest::gtest GTest::gmock)

set(RACHFORD_TEST_ENVIRONMENT
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe OMPI_MCA_mpi_yield_when_idle=1
    OPENBLAS_NUM_THREADS=1 ASAN_OPTIONS=detect_leaks=0)

# One GoogleTest program, <name>_tests, run once on each of the rank counts.
function(rachford_add_tests name)
  cmake_parse_arguments(arg "" "" "SOURCES;LIBRARIES;RANKS" ${ARGN})
  add_executable(${name}_tests ${arg_SOURCES})
  rachford_configure(${name}_tests)
  rachford_unite_by_folder(${name}_tests)
  target_link_libraries(${name}_tests PRIVATE rachford_test_main ${arg_LIBRARIES})
  target_precompile_headers(${name}_tests PRIVATE <gtest/gtest.h>)
  foreach(ranks IN LISTS arg_RANKS)
    add_test(NAME ${name}.ranks${ranks}
             COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
                     $<TARGET_FILE:${name}_tests> --gtest_brief=1)
    set_tests_properties(${name}.ranks${ranks} PROPERTIES
      ENVIRONMENT "${RACHFORD_TEST_ENVIRONMENT}" PROCESSORS ${ranks} TIMEOUT 1200)
  endforeach()
endfunction()

file(GLOB_RECURSE numerics_tests CONFIGURE_DEPENDS
     algebra/*.cpp analysis/*.cpp model/*.cpp ode/*.cpp engines/*.cpp certificate/*.cpp solver/*.cpp)
rachford_add_tests(numerics SOURCES ${numerics_tests} support/examples.cpp support/transforms.cpp
                   support/known_verdicts.cpp support/large_models.cpp support/simulation.cpp
                   LIBRARIES rachford_tools RANKS 1 3)
# These compare sub-communicators of 1, 2, 3 and 5 ranks.
add_test(NAME numerics.ranks5
         COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 5 $<TARGET_FILE:numerics_tests>
                 --gtest_brief=1 --gtest_filter=Ranks.*)
set_tests_properties(numerics.ranks5 PROPERTIES
  ENVIRONMENT "${RACHFORD_TEST_ENVIRONMENT}" PROCESSORS 5 TIMEOUT 1200)

file(GLOB suites CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(suite IN LISTS suites)
  cmake_path(GET suite PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()
