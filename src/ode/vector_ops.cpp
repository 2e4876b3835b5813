#include "ode/vector_ops.hpp"

#include <nvector/nvector_serial.h>

#include <cmath>

#include "algebra/matrix.hpp"

namespace rachford {
namespace {

/// For vectors of one length, or of any with Eigen::Dynamic. CVODES calls linear_sum() some thirty
/// times a step, and a short loop of unknown length spends most of its time setting out.
template <int Length>
struct Operations {
  static Eigen::Map<Eigen::Array<double, Length, 1>> view(N_Vector v) {
    return {NV_DATA_S(v), NV_LENGTH_S(v)};
  }

  static void linear_sum(double a, N_Vector x, double b, N_Vector y, N_Vector z) {
    view(z) = a * view(x) + b * view(y);
  }

  static void scale(double c, N_Vector x, N_Vector z) { view(z) = c * view(x); }

  static void fill(double c, N_Vector z) { view(z).setConstant(c); }

  static double weighted_norm(N_Vector x, N_Vector weights) {
    return std::sqrt((view(x) * view(weights)).square().mean());
  }

  /// z may be x[0].
  static int linear_combination(int count, double* c, N_Vector* x, N_Vector z) {
    scale(c[0], x[0], z);
    auto sum = view(z);
    for (int i = 1; i < count; ++i) sum += c[i] * view(x[i]);
    return 0;
  }

  static int scale_add_multi(int count, double* a, N_Vector x, N_Vector* y, N_Vector* z) {
    const auto scaled = view(x);
    for (int i = 0; i < count; ++i) view(z[i]) = a[i] * scaled + view(y[i]);
    return 0;
  }

  static int scale_array(int count, double* c, N_Vector* x, N_Vector* z) {
    for (int i = 0; i < count; ++i) scale(c[i], x[i], z[i]);
    return 0;
  }

  static void install(N_Vector v) {
    v->ops->nvlinearsum = linear_sum;
    v->ops->nvscale = scale;
    v->ops->nvconst = fill;
    v->ops->nvwrmsnorm = weighted_norm;
    v->ops->nvlinearcombination = linear_combination;
    v->ops->nvscaleaddmulti = scale_add_multi;
    v->ops->nvscalevectorarray = scale_array;
  }
};

template <int... Lengths>
void install_for_length(N_Vector v) {
  Operations<Eigen::Dynamic>::install(v);
  ((NV_LENGTH_S(v) == Lengths ? Operations<Lengths>::install(v) : void()), ...);
}

}  // namespace

N_Vector new_fast_vector(sunindextype length, SUNContext context) {
  N_Vector v = N_VNew_Serial(length, context);
  // The states and the transition matrices of small plants.
  if (v != nullptr) install_for_length<1, 2, 3, 4, 5, 6, 7, 8, 9, 16, 25, 36>(v);
  return v;
}

}  // namespace rachford
