# rachford_numerics: everything behind the public API. It knows nothing of files or terminals.
file(GLOB_RECURSE numerics_sources CONFIGURE_DEPENDS
     runtime/*.cpp algebra/*.cpp qp/*.cpp model/*.cpp ode/*.cpp adjoint/*.cpp certificate/*.cpp analysis/*.cpp
     engines/*.cpp solver/*.cpp study/*.cpp)
list(FILTER numerics_sources EXCLUDE REGEX "/runtime/(mpi|serial)/[^/]*$|/solver/rachford.cpp$")
add_library(rachford_numerics STATIC ${numerics_sources})
rachford_configure(rachford_numerics)
target_precompile_headers(rachford_numerics PRIVATE ${RACHFORD_COMMON_HEADERS} <Eigen/Core>)
set_target_properties(rachford_numerics PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_include_directories(rachford_numerics PUBLIC . ../include)
target_include_directories(rachford_numerics SYSTEM PUBLIC ${SUNDIALS_INCLUDE_DIR}
                           PRIVATE ${SUITESPARSE_INCLUDE_DIR})
# Eigen's blocking, and so its rounding, must not depend on which node a rank runs on.
target_compile_definitions(rachford_numerics PUBLIC
  EIGEN_NO_CPUID EIGEN_DONT_PARALLELIZE RACHFORD_VERSION="${PROJECT_VERSION}"
  RACHFORD_WITH_MPI=$<BOOL:${RACHFORD_WITH_MPI}> RACHFORD_WITH_PETSC=$<BOOL:${RACHFORD_WITH_PETSC}>)
target_link_libraries(rachford_numerics PUBLIC
  PkgConfig::HIGHWAY ${RACHFORD_SUNDIALS_LIBRARIES} Eigen3::Eigen
  fmt::fmt LAPACK::LAPACK ${SUITESPARSE_KLU} ${SUPERLU_LIBRARY} ${CMAKE_DL_LIBS})

if(RACHFORD_WITH_PETSC)
  target_sources(rachford_numerics PRIVATE runtime/mpi/petsc_session.cpp)
  target_link_libraries(rachford_numerics PUBLIC PkgConfig::PETSC)
else()
  target_sources(rachford_numerics PRIVATE runtime/serial/petsc_session.cpp)
endif()

if(RACHFORD_WITH_MPI)
  target_sources(rachford_numerics PRIVATE
    runtime/mpi/ranks.cpp runtime/mpi/mpi_session.cpp solver/rachford.cpp)
  target_link_libraries(rachford_numerics PUBLIC MPI::MPI_CXX)

  # Rachford::rachford: the same code as a shared library that exports the public API alone.
  add_library(rachford SHARED solver/rachford.cpp solver/solver.cpp model/status.cpp)
  add_library(Rachford::rachford ALIAS rachford)
  rachford_configure(rachford)
  set_target_properties(rachford PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${RACHFORD_ABI})
  target_include_directories(rachford PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                             $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_libraries(rachford PUBLIC MPI::MPI_CXX PRIVATE rachford_numerics)
else()
  target_sources(rachford_numerics PRIVATE runtime/serial/ranks.cpp)
  target_include_directories(rachford_numerics PUBLIC runtime/serial)
endif()
rachford_unite_by_folder(rachford_numerics)
# Highway includes the first five once for each instruction set. The shared library has the others too.
set_source_files_properties(algebra/panel.cpp qp/cones/elastic_steps.cpp engines/splitting/kernel.cpp
                            algebra/series.cpp algebra/small_product.cpp
                            solver/rachford.cpp solver/solver.cpp model/status.cpp
                            PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# SuperLU's headers define common words as macros.
set_source_files_properties(algebra/supernodal.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
                            COMPILE_OPTIONS "-isystem${SUPERLU_INCLUDE_DIR}")

if(NOT RACHFORD_BUILD_APPS AND NOT RACHFORD_BUILD_PYTHON)
  return()
endif()

# rachford_tools: input, files and reports, for the command line and Python.
file(GLOB_RECURSE tools_sources CONFIGURE_DEPENDS input/*.cpp store/*.cpp report/*.cpp)
add_library(rachford_tools STATIC ${tools_sources})
rachford_configure(rachford_tools)
target_precompile_headers(rachford_tools PRIVATE ${RACHFORD_COMMON_HEADERS} <filesystem>)
target_link_libraries(rachford_tools PUBLIC
  rachford_numerics HDF5::HDF5 PkgConfig::MUPARSER tomlplusplus::tomlplusplus
  nlohmann_json::nlohmann_json PkgConfig::LIBZIP ZLIB::ZLIB ${MATIO_LIBRARY} ${CCTZ_LIBRARY})
target_include_directories(rachford_tools SYSTEM PRIVATE ${MATIO_INCLUDE_DIR} ${CCTZ_INCLUDE_DIR})
set_target_properties(rachford_tools PROPERTIES POSITION_INDEPENDENT_CODE ON)
rachford_unite_by_folder(rachford_tools)
