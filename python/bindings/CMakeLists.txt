find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
find_package(nanobind CONFIG REQUIRED)

file(GLOB binding_sources CONFIGURE_DEPENDS *.cpp)
if(SKBUILD_SABI_VERSION)
  # Before Python 3.12, nanobind keeps to the stable ABI only with its backend in another package.
  set(stable_abi BACKEND_MODULE nanobind_backend)
endif()
nanobind_add_module(rachford_python NB_SUPPRESS_WARNINGS NOMINSIZE NOSTRIP ${stable_abi}
                    ${binding_sources})
rachford_configure(rachford_python)
rachford_unite_by_folder(rachford_python)
set_target_properties(rachford_python PROPERTIES OUTPUT_NAME _core INSTALL_RPATH_USE_LINK_PATH ON)
target_link_libraries(rachford_python PRIVATE rachford_tools)
install(TARGETS rachford_python LIBRARY DESTINATION rachford COMPONENT python EXCLUDE_FROM_ALL)
