#pragma once

#include <sundials/sundials_nvector.h>

namespace rachford {

/// A serial N_Vector whose arithmetic is compiled here. Debian builds SUNDIALS without
/// optimisation, and a step of CVODES is mostly vector arithmetic. Null if out of memory.
N_Vector new_fast_vector(sunindextype length, SUNContext context);

}  // namespace rachford
