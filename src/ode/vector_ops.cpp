#include "ode/vector_ops.hpp"

#include <nvector/nvector_serial.h>

#include <cmath>

#include "algebra/matrix.hpp"

namespace rachford {
namespace {

Eigen::Map<Eigen::ArrayXd> view(N_Vector v) { return {NV_DATA_S(v), NV_LENGTH_S(v)}; }

void linear_sum(double a, N_Vector x, double b, N_Vector y, N_Vector z) {
  view(z) = a * view(x) + b * view(y);
}

void scale(double c, N_Vector x, N_Vector z) { view(z) = c * view(x); }

void fill(double c, N_Vector z) { view(z).setConstant(c); }

double weighted_norm(N_Vector x, N_Vector weights) {
  return std::sqrt((view(x) * view(weights)).square().mean());
}

/// z may be x[0].
int linear_combination(int count, double* c, N_Vector* x, N_Vector z) {
  scale(c[0], x[0], z);
  for (int i = 1; i < count; ++i) view(z) += c[i] * view(x[i]);
  return 0;
}

int scale_add_multi(int count, double* a, N_Vector x, N_Vector* y, N_Vector* z) {
  for (int i = 0; i < count; ++i) view(z[i]) = a[i] * view(x) + view(y[i]);
  return 0;
}

int scale_array(int count, double* c, N_Vector* x, N_Vector* z) {
  for (int i = 0; i < count; ++i) scale(c[i], x[i], z[i]);
  return 0;
}

}  // namespace

N_Vector new_fast_vector(sunindextype length, SUNContext context) {
  N_Vector v = N_VNew_Serial(length, context);
  if (v == nullptr) return v;
  v->ops->nvlinearsum = linear_sum;
  v->ops->nvscale = scale;
  v->ops->nvconst = fill;
  v->ops->nvwrmsnorm = weighted_norm;
  v->ops->nvlinearcombination = linear_combination;
  v->ops->nvscaleaddmulti = scale_add_multi;
  v->ops->nvscalevectorarray = scale_array;
  return v;
}

}  // namespace rachford
