cmake_minimum_required(VERSION 3.22)
project(Rachford VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Certified linear-quadratic optimal control by Douglas-Rachford splitting")

# Raised whenever the layout of a public type changes, so that programs are relinked.
set(RACHFORD_ABI 5)

include(CMakeDependentOption)
option(RACHFORD_BUILD_APPS "Build the command line" ${PROJECT_IS_TOP_LEVEL})
cmake_dependent_option(RACHFORD_BUILD_TESTS "Build the tests and the benchmarks"
                       ${PROJECT_IS_TOP_LEVEL} RACHFORD_BUILD_APPS OFF)
option(RACHFORD_BUILD_PYTHON "Build the Python package's solver" OFF)
option(RACHFORD_WITH_MPI "Off for the one-process solver of the self-contained wheel" ON)
cmake_dependent_option(RACHFORD_WITH_PETSC "Off where PETSc is not to be had for the MPI in use" ON
                       RACHFORD_WITH_MPI OFF)
option(RACHFORD_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

if(RACHFORD_BUILD_APPS AND NOT RACHFORD_WITH_MPI)
  message(FATAL_ERROR "The command line needs MPI; set RACHFORD_WITH_MPI, or unset RACHFORD_BUILD_APPS.")
endif()

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)
include(cmake/Targets.cmake)

add_subdirectory(src)
if(RACHFORD_BUILD_APPS)
  add_subdirectory(apps)
endif()
if(RACHFORD_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(RACHFORD_BUILD_PYTHON)
  add_subdirectory(python/bindings)
endif()
if(RACHFORD_WITH_MPI AND NOT SKBUILD)
  include(cmake/Install.cmake)
endif()
