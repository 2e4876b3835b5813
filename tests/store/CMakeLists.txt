rachford_add_tests(store SOURCES run_file_test.cpp output_file_test.cpp
                   LIBRARIES rachford_tools RANKS 1 3)
