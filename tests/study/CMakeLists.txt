rachford_add_tests(study SOURCES bisection_test.cpp rows_test.cpp
                   LIBRARIES rachford_tools RANKS 1)
