find_package(CLI11 REQUIRED)

file(GLOB cli_sources CONFIGURE_DEPENDS *.cpp commands/*.cpp)
add_executable(rachford_cli ${cli_sources})
target_include_directories(rachford_cli PRIVATE .)
target_precompile_headers(rachford_cli PRIVATE ${RACHFORD_COMMON_HEADERS})
rachford_configure(rachford_cli)
rachford_unite_by_folder(rachford_cli)
set_target_properties(rachford_cli PROPERTIES OUTPUT_NAME rachford)
target_link_libraries(rachford_cli PRIVATE rachford_tools CLI11::CLI11)

if(RACHFORD_BUILD_TESTS AND RACHFORD_WITH_PETSC)
  add_subdirectory(bench)
endif()
