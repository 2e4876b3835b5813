rachford_add_tests(fuzz_replay SOURCES fuzz_input.cpp replay_test.cpp LIBRARIES rachford_tools RANKS 1)
