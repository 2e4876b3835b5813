rachford_add_tests(input
  SOURCES problem_file_test.cpp overrides_test.cpp matrix_file_test.cpp table_file_test.cpp
          file_system_test.cpp
  LIBRARIES rachford_tools
  RANKS 1)

add_subdirectory(expression)
