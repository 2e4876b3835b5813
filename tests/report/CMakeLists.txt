rachford_add_tests(report SOURCES csv_test.cpp LIBRARIES rachford_tools RANKS 1)
