# conda-forge's GCC and its glibc 2.28. No library of the building machine is found.
set(conda_tools ${CMAKE_CURRENT_LIST_DIR}/../../build-wheel/conda/bin/x86_64-conda-linux-gnu)
cmake_path(NORMAL_PATH conda_tools)
set(CMAKE_C_COMPILER ${conda_tools}-gcc)
set(CMAKE_CXX_COMPILER ${conda_tools}-g++)
set(CMAKE_FIND_USE_CMAKE_SYSTEM_PATH OFF)
set(BLA_VENDOR OpenBLAS)
# C++20 needs a newer libstdc++ than such a system has. The module keeps its copy to itself.
set(CMAKE_MODULE_LINKER_FLAGS_INIT
    "-pthread -static-libstdc++ -Wl,--version-script=${CMAKE_CURRENT_LIST_DIR}/exports.map")
