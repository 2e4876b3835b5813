add_executable(rachford_bench main.cpp description.cpp loop.cpp timing.cpp transcription.cpp)
rachford_configure(rachford_bench)
rachford_unite_by_folder(rachford_bench)
set_target_properties(rachford_bench PROPERTIES OUTPUT_NAME rachford-bench)
target_link_libraries(rachford_bench PRIVATE rachford_tools)

# The yardstick for start-up: it loads the command line's libraries, and only starts MPI.
add_executable(rachford_empty empty.cpp)
rachford_configure(rachford_empty)
set_target_properties(rachford_empty PROPERTIES OUTPUT_NAME rachford-empty)
target_link_options(rachford_empty PRIVATE LINKER:--no-as-needed)
target_link_libraries(rachford_empty PRIVATE rachford_tools)
