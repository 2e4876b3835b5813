# Parsed once for a target, not once for each of its files.
set(RACHFORD_COMMON_HEADERS <algorithm> <chrono> <cmath> <functional> <map> <memory> <optional>
    <span> <string> <vector> <fmt/format.h> <mpi.h>)

# Settings that all of the project's own targets share.
function(rachford_configure target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  # Without contraction, a resumed run repeats the arithmetic of the first one bit for bit.
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow -ffp-contract=off)
  set_target_properties(${target} PROPERTIES
    CXX_EXTENSIONS OFF
    CXX_VISIBILITY_PRESET hidden
    VISIBILITY_INLINES_HIDDEN ON
    UNITY_BUILD_CODE_BEFORE_INCLUDE "// NOLINTNEXTLINE(bugprone-suspicious-include)"
    RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin"
    LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib")
  # A host project that names no build type would otherwise get an unoptimised solver.
  target_compile_options(${target} PRIVATE $<$<CONFIG:>:-O2 -DNDEBUG>)
  if(RACHFORD_SANITIZE)
    target_compile_options(${target} PRIVATE -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_link_options(${target} PUBLIC -fsanitize=address,undefined)
  endif()
endfunction()

# Under CMAKE_UNITY_BUILD, each folder is one translation unit, so Eigen's templates are
# instantiated once for it. Names that are local to a file must therefore differ within a folder.
function(rachford_unite_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    cmake_path(ABSOLUTE_PATH source)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(RELATIVE_PATH folder BASE_DIRECTORY ${PROJECT_SOURCE_DIR})
    string(MAKE_C_IDENTIFIER ${folder} group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()
