# Compiled here as well, so that the warnings and clang-tidy cover it.
if(RACHFORD_WITH_PETSC)
  add_library(rachford_host OBJECT consumer/host.cpp)
  rachford_configure(rachford_host)
  target_link_libraries(rachford_host PRIVATE Rachford::rachford PkgConfig::PETSC)
endif()

# So is what only the wheel links.
file(GLOB serial_sources ${PROJECT_SOURCE_DIR}/src/runtime/serial/*.cpp)
add_library(rachford_serial OBJECT ${serial_sources})
rachford_configure(rachford_serial)
target_include_directories(rachford_serial PRIVATE ${PROJECT_SOURCE_DIR}/src/runtime/serial
                           ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR}/include)
