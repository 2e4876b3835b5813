#pragma once

#include <complex>
#include <cstddef>

// The Fortran interface of BLAS and LAPACK, with 32-bit integers. Each trailing std::size_t is the
// length of one of the character arguments.

namespace rachford::lapack {

/// Hands a value to Fortran, which takes it by address.
template <typename Value>
class In {
 public:
  template <typename Given>
  explicit In(Given value) : value_(static_cast<Value>(value)) {}
  operator const Value*() const { return &value_; }

 private:
  Value value_;
};
using Int = In<int>;
using Real = In<double>;

extern "C" {
using Size = const int*;
using Flag = const char*;
using Length = std::size_t;

void dgemm_(Flag, Flag, Size m, Size n, Size k, const double* alpha, const double* a, Size lda,
            const double* b, Size ldb, const double* beta, double* c, Size ldc, Length, Length);
void dgemv_(Flag, Size m, Size n, const double* alpha, const double* a, Size lda, const double* x,
            Size incx, const double* beta, double* y, Size incy, Length);
void dsyrk_(Flag, Flag, Size n, Size k, const double* alpha, const double* a, Size lda,
            const double* beta, double* c, Size ldc, Length, Length);
void dtrmm_(Flag, Flag, Flag, Flag, Size m, Size n, const double* alpha, const double* a, Size lda,
            double* b, Size ldb, Length, Length, Length, Length);
void dtrsm_(Flag, Flag, Flag, Flag, Size m, Size n, const double* alpha, const double* a, Size lda,
            double* b, Size ldb, Length, Length, Length, Length);

void dgeqrt3_(Size m, Size n, double* a, Size lda, double* t, Size ldt, int* info);
void dlarfb_(Flag, Flag, Flag, Flag, Size m, Size n, Size k, const double* v, Size ldv,
             const double* t, Size ldt, double* c, Size ldc, double* work, Size ldwork, Length,
             Length, Length, Length);
void dormqr_(Flag, Flag, Size m, Size n, Size k, const double* a, Size lda, const double* tau,
             double* c, Size ldc, double* work, Size lwork, int* info, Length, Length);
void dorgqr_(Size m, Size n, Size k, double* a, Size lda, const double* tau, double* work,
             Size lwork, int* info);
void dgeqp3_(Size m, Size n, double* a, Size lda, int* order, double* tau, double* work, Size lwork,
             int* info);
void dgetrf_(Size m, Size n, double* a, Size lda, int* pivots, int* info);
void dgetrs_(Flag, Size n, Size columns, const double* a, Size lda, const int* pivots, double* b,
             Size ldb, int* info, Length);
void dgeev_(Flag, Flag, Size n, double* a, Size lda, double* real, double* imaginary, double* left,
            Size ldl, double* right, Size ldr, double* work, Size lwork, int* info, Length, Length);
void dsyev_(Flag, Flag, Size n, double* a, Size lda, double* values, double* work, Size lwork,
            int* info, Length, Length);
void dgehrd_(Size n, Size first, Size last, double* a, Size lda, double* tau, double* work,
             Size lwork, int* info);
void dorghr_(Size n, Size first, Size last, double* a, Size lda, const double* tau, double* work,
             Size lwork, int* info);
void zgbtrf_(Size m, Size n, Size below, Size above, std::complex<double>* band, Size ldb,
             int* pivots, int* info);
void zgbtrs_(Flag, Size n, Size below, Size above, Size columns, const std::complex<double>* band,
             Size ldband, const int* pivots, std::complex<double>* b, Size ldb, int* info, Length);
}

/// Enough work space for the blocked form of any of these, on matrices of this many columns.
inline std::ptrdiff_t work_size(std::ptrdiff_t columns) { return 66 * (columns + 66); }

}  // namespace rachford::lapack
