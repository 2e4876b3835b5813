find_package(PkgConfig REQUIRED)

if(RACHFORD_WITH_MPI)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI REQUIRED COMPONENTS C CXX)
endif()

if(RACHFORD_WITH_PETSC)
  # PETSc ships a pkg-config file only. A cluster module usually sets PETSC_DIR and PETSC_ARCH.
  if(DEFINED ENV{PETSC_DIR})
    list(PREPEND CMAKE_PREFIX_PATH "$ENV{PETSC_DIR}/$ENV{PETSC_ARCH}" "$ENV{PETSC_DIR}")
  endif()
  pkg_search_module(PETSC REQUIRED IMPORTED_TARGET PETSc>=3.18 petsc>=3.18)
endif()

pkg_check_modules(HIGHWAY REQUIRED IMPORTED_TARGET libhwy>=1.0)

# Debian's SUNDIALS package config drags in every optional solver, so look for the parts we use.
find_path(SUNDIALS_INCLUDE_DIR cvodes/cvodes.h HINTS ENV SUNDIALS_ROOT PATH_SUFFIXES include REQUIRED)
find_library(SUNDIALS_CVODES sundials_cvodes HINTS ENV SUNDIALS_ROOT PATH_SUFFIXES lib lib64 REQUIRED)
set(RACHFORD_SUNDIALS_LIBRARIES ${SUNDIALS_CVODES})
file(STRINGS "${SUNDIALS_INCLUDE_DIR}/sundials/sundials_config.h" sundials_6
     REGEX "define SUNDIALS_VERSION_MAJOR 6")
if(NOT sundials_6)
  find_library(SUNDIALS_CORE sundials_core HINTS ENV SUNDIALS_ROOT PATH_SUFFIXES lib lib64 REQUIRED)
  list(APPEND RACHFORD_SUNDIALS_LIBRARIES ${SUNDIALS_CORE})
endif()

# The Fortran interface, so that a site's own BLAS serves as well as Debian's OpenBLAS.
find_package(LAPACK REQUIRED)
find_path(SUITESPARSE_INCLUDE_DIR klu.h HINTS ENV SUITESPARSE_ROOT
          PATH_SUFFIXES suitesparse include/suitesparse include REQUIRED)
find_library(SUITESPARSE_KLU klu HINTS ENV SUITESPARSE_ROOT PATH_SUFFIXES lib lib64 REQUIRED)
find_path(SUPERLU_INCLUDE_DIR slu_zdefs.h HINTS ENV SUPERLU_ROOT
          PATH_SUFFIXES superlu SuperLU include/superlu include REQUIRED)
find_library(SUPERLU_LIBRARY superlu HINTS ENV SUPERLU_ROOT PATH_SUFFIXES lib lib64 REQUIRED)

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)

# The rest serves the command line and Python only.
if(NOT RACHFORD_BUILD_APPS AND NOT RACHFORD_BUILD_PYTHON)
  return()
endif()

set(HDF5_PREFER_PARALLEL ${RACHFORD_WITH_MPI})
find_package(HDF5 1.10 REQUIRED COMPONENTS C)
if(HDF5_IS_PARALLEL AND NOT RACHFORD_WITH_MPI)
  message(FATAL_ERROR "The HDF5 in ${HDF5_INCLUDE_DIRS} needs MPI. Install libhdf5-dev, or set "
                      "HDF5_ROOT to a serial build.")
elseif(RACHFORD_WITH_MPI AND NOT HDF5_IS_PARALLEL)
  message(FATAL_ERROR "The HDF5 in ${HDF5_INCLUDE_DIRS} is serial. Install libhdf5-openmpi-dev, "
                      "or set HDF5_ROOT to a parallel build.")
endif()

pkg_check_modules(MUPARSER REQUIRED IMPORTED_TARGET muparser>=2.3)
find_package(tomlplusplus REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(LIBZIP REQUIRED IMPORTED_TARGET libzip>=1.5)
# Not through pkg-config, whose flags would bring in the headers of another HDF5.
find_path(MATIO_INCLUDE_DIR matio.h HINTS ENV MATIO_ROOT PATH_SUFFIXES include REQUIRED)
find_library(MATIO_LIBRARY matio HINTS ENV MATIO_ROOT PATH_SUFFIXES lib lib64 REQUIRED)
find_path(CCTZ_INCLUDE_DIR cctz/time_zone.h HINTS ENV CCTZ_ROOT PATH_SUFFIXES include REQUIRED)
find_library(CCTZ_LIBRARY cctz HINTS ENV CCTZ_ROOT PATH_SUFFIXES lib lib64 REQUIRED)
