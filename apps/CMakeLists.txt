find_package(CLI11 REQUIRED)

add_executable(rachford_cli arguments.cpp commands.cpp console.cpp main.cpp)
rachford_configure(rachford_cli)
set_target_properties(rachford_cli PROPERTIES OUTPUT_NAME rachford)
target_link_libraries(rachford_cli PRIVATE rachford_tools CLI11::CLI11)

if(RACHFORD_BUILD_TESTS)
  add_subdirectory(bench)
endif()
