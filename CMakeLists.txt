cmake_minimum_required(VERSION 3.22)
project(Rachford VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Certified minimum-energy optimal control by Douglas-Rachford splitting")

option(RACHFORD_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(RACHFORD_BUILD_APPS "Build the command line and the benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(RACHFORD_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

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
