rachford_add_tests(qp SOURCES interior_point_test.cpp cyclic_reduction_test.cpp allocations.cpp RANKS 1)
# Eigen calls malloc, and the standard containers operator new.
target_link_options(qp_tests PRIVATE LINKER:--wrap=malloc LINKER:--wrap=_Znwm)
