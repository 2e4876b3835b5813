rachford_add_tests(expression
  SOURCES compile_test.cpp enclosure_test.cpp features_test.cpp table_test.cpp
  LIBRARIES rachford_tools
  RANKS 1)
