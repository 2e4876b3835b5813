cmake_minimum_required(VERSION 3.22)
project(Consumer LANGUAGES CXX)

if(RACHFORD_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(Rachford GIT_REPOSITORY ${RACHFORD_GIT_URL} GIT_TAG ${RACHFORD_GIT_TAG})
  FetchContent_MakeAvailable(Rachford)
else()
  find_package(Rachford REQUIRED)
endif()

# A host that has its own use for PETSc.
find_package(PkgConfig REQUIRED)
pkg_search_module(HOST_PETSC REQUIRED IMPORTED_TARGET PETSc petsc)
add_executable(host host.cpp)
target_link_libraries(host PRIVATE Rachford::rachford PkgConfig::HOST_PETSC)

if(EXAMPLE_SOURCE)
  add_executable(example ${EXAMPLE_SOURCE})
  target_link_libraries(example PRIVATE Rachford::rachford)
endif()
