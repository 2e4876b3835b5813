rachford_add_tests(io SOURCES csv_export_test.cpp run_file_test.cpp
                   LIBRARIES rachford_tools RANKS 1 3)
