#include "algebra/sparse.hpp"

#include <klu.h>

#include <Eigen/SparseCore>
#include <algorithm>
#include <new>
#include <stdexcept>

#include "algebra/factor.hpp"
#include "algebra/lapack.hpp"
#include "algebra/supernodal.hpp"

namespace rachford {
namespace {

using Complex = std::complex<double>;
using Sparse = Eigen::SparseMatrix<double>;
using lapack::Int;

/// From this much work on, SuperLU's dense blocks beat KLU.
constexpr double costly_flops = 2e6;
/// A pivot on the diagonal may be this share of its column's largest entry.
constexpr double least_pivot = 0.1;

/// Its pattern holds the whole diagonal.
Sparse assemble(Index size, std::span<const SparseEntry> entries) {
  std::vector<Eigen::Triplet<double>> triplets;
  triplets.reserve(entries.size() + size);
  for (int i = 0; i < size; ++i) triplets.emplace_back(i, i, 0);
  for (const auto& [row, column, value] : entries)
    triplets.emplace_back(static_cast<int>(row), static_cast<int>(column), value);
  Sparse a(size, size);
  a.setFromTriplets(triplets.begin(), triplets.end());
  return a;
}

std::vector<SparseEntry> entries_of(const Matrix& a) {
  std::vector<SparseEntry> entries;
  for (std::size_t j = 0; std::cmp_less(j, a.cols()); ++j) {
    for (std::size_t i = 0; std::cmp_less(i, a.rows()); ++i) {
      if (a(i, j) != 0) entries.push_back({i, j, a(i, j)});
    }
  }
  return entries;
}

klu_common klu_settings() {
  klu_common settings;
  klu_defaults(&settings);
  settings.tol = least_pivot;
  return settings;
}

std::shared_ptr<klu_symbolic> analyse(Sparse& a, klu_common& settings) {
  klu_symbolic* const found =
      klu_analyze(static_cast<int>(a.rows()), a.outerIndexPtr(), a.innerIndexPtr(), &settings);
  if (found == nullptr) throw std::bad_alloc();
  return {found, [settings](klu_symbolic* held) mutable { klu_free_symbolic(&held, &settings); }};
}

/// Null if the matrix was singular.
std::shared_ptr<klu_numeric> owned(klu_numeric* factors, klu_common settings) {
  if (factors == nullptr && settings.status != KLU_SINGULAR) throw std::bad_alloc();
  return {factors, [settings](klu_numeric* held) mutable { klu_free_numeric(&held, &settings); }};
}

void require_regular(bool regular) {
  if (!regular) throw std::runtime_error("a time step met an eigenvalue of dynamics.A exactly");
}

double* parts_of(Complex* values) { return reinterpret_cast<double*>(values); }

Eigen::Map<Eigen::Array2d> parts_at(Complex& value) {
  return Eigen::Array2d::Map(parts_of(&value));
}

/// In one vector, and without std::complex's search for NaN.
Eigen::Array2d product_of(const Complex& factor, Complex& value) {
  return factor.real() * parts_at(value) +
         Eigen::Array2d(-factor.imag(), factor.imag()) * parts_at(value).reverse();
}

}  // namespace

std::function<void(Vector&)> factor_sparse(Index size, std::span<const SparseEntry> entries) {
  Sparse a = assemble(size, entries);
  klu_common settings = klu_settings();
  settings.btf = 0;
  settings.ordering = 1;  // COLAMD, which bounds the fill whatever the pivots.
  settings.tol = 1;
  const auto pattern = analyse(a, settings);
  klu_numeric* const found =
      klu_factor(a.outerIndexPtr(), a.innerIndexPtr(), a.valuePtr(), pattern.get(), &settings);
  const auto factors = owned(found, settings);
  if (!factors) return {};
  return [=](Vector& side) mutable {
    klu_solve(pattern.get(), factors.get(), static_cast<int>(size), 1, side.data(), &settings);
  };
}

class Pencil::Data {
 public:
  Data(Index size, std::span<const SparseEntry> entries)
      : a(assemble(size, entries)), n_(static_cast<int>(size)) {
    const Vector ones = Vector::Ones(size);
    norm =
        std::min(peak(Vector(a.cwiseAbs() * ones)), peak(Vector(a.cwiseAbs().transpose() * ones)));
    if (size > 32 && 8 * a.nonZeros() > size * size && blas::serves(size, size, size)) {
      dense = a;
      if (!diagonalise()) reduce();
      return;
    }
    klu_common settings = klu_settings();
    klu_pattern_ = analyse(a, settings);
    bytes = 20 * (klu_pattern_->lnz + klu_pattern_->unz + klu_pattern_->nzoff);
    if (klu_pattern_->est_flops > costly_flops) plan_supernodes();
  }

  [[nodiscard]] bool is_costly() const { return !supernodes_.places.empty(); }

  Solver factor(Complex shift) {
    if (hessenberg_.size() > 0) return factor_band(shift);
    if (real_.size() > 0) return invert_blocks(shift);
    Eigen::VectorXcd values = -shift * Vector::Map(a.valuePtr(), a.nonZeros());
    for (Index i = 0; i < n_; ++i) values[&a.coeffRef(i, i) - a.valuePtr()] += 1;
    if (!is_costly()) return factor_columns(values);
    Solver solver = factor_supernodal(a, values, supernodes_);
    require_regular(solver != nullptr);
    return solver;
  }

  Sparse a;                          // A itself, or its diagonal blocks.
  Matrix dense, axes, inverse_axes;  // Empty for a sparse A.
  double norm = 0, bytes = 0;

 private:
  bool diagonalise() {
    // LAPACK can't be stopped, and takes about a second for this many.
    constexpr int most_states = 700;
    // The rounding of a solve grows by about this much.
    constexpr double worst_condition = 20;
    if (n_ > most_states) return false;
    Matrix copy = dense;
    Vector real(n_), imaginary(n_), work(4 * lapack::work_size(n_));
    axes.resize(n_, n_);
    int info = 0;
    lapack::dgeev_("N", "V", Int(n_), copy.data(), Int(n_), real.data(), imaginary.data(), nullptr,
                   Int(1), axes.data(), Int(n_), work.data(), Int(work.size()), &info, 1, 1);
    if (info != 0) return false;
    inverse_axes.setIdentity(n_, n_);
    factor_square(axes)(inverse_axes);
    if (!(peak(column_norms(axes).cwiseProduct(inverse_axes.rowwise().norm())) <= worst_condition))
      return false;
    std::vector<SparseEntry> blocks;
    for (std::size_t i = 0; std::cmp_less(i, n_); ++i) {
      blocks.push_back({i, i, real[i]});
      if (imaginary[i] != 0) blocks.push_back({i, imaginary[i] > 0 ? i + 1 : i - 1, imaginary[i]});
    }
    a = assemble(n_, blocks);
    norm = peak(real.cwiseAbs() + imaginary.cwiseAbs());
    bytes = 32.0 * n_;
    real_ = std::move(real);
    imaginary_ = std::move(imaginary);
    return true;
  }

  /// I − shift × [α β; −β α] is [d −o; o d], whose inverse is [d o; −o d] / (d + io)(d − io).
  [[nodiscard]] Solver invert_blocks(Complex shift) const {
    Eigen::VectorXcd own(n_), other(n_);
    for (Index i = 0; i < n_; ++i) {
      const Complex d = 1.0 - shift * real_[i], o = shift * imaginary_[i], io{-o.imag(), o.real()};
      require_regular(d != io && d != -io);
      own[i] = d / (d + io) / (d - io);
      other[i] = o / (d + io) / (d - io);
    }
    return [this, own = std::move(own), other = std::move(other)](Eigen::MatrixXcd& sides,
                                                                  bool transposed) {
      const double sign = transposed ? -1 : 1;
      for (auto x : sides.colwise()) {
        for (Index i = 0; i < n_; ++i) {
          if (imaginary_[i] == 0) {
            parts_at(x[i]) = product_of(own[i], x[i]);
            continue;
          }
          const Eigen::Array2d first =
              product_of(own[i], x[i]) + sign * product_of(other[i], x[i + 1]);
          parts_at(x[i + 1]) = product_of(own[i], x[i + 1]) - sign * product_of(other[i], x[i]);
          parts_at(x[i++]) = first;
        }
      }
    };
  }

  void reduce() {
    hessenberg_ = dense;
    Vector scales(n_), work(lapack::work_size(n_));
    int info = 0;
    lapack::dgehrd_(Int(n_), Int(1), Int(n_), hessenberg_.data(), Int(n_), scales.data(),
                    work.data(), Int(work.size()), &info);
    axes = hessenberg_;
    lapack::dorghr_(Int(n_), Int(1), Int(n_), axes.data(), Int(n_), scales.data(), work.data(),
                    Int(work.size()), &info);
    inverse_axes = axes.transpose();
    bytes = 16.0 * n_ * n_;
  }

  [[nodiscard]] Solver factor_band(Complex shift) const {
    // The diagonal lies in row n, and the first row is for the fill.
    const int n = n_;
    Eigen::MatrixXcd band(n + 2, n);
    band.bottomRows(1).setZero();
    for (Index j = 0; j < n; ++j) {
      const Index count = std::min<Index>(j + 2, n);
      band.col(j).segment(n - j, count) = -shift * hessenberg_.col(j).head(count);
      band(n, j) += 1;
    }
    std::vector<int> pivots(n);
    int info = 0;
    lapack::zgbtrf_(Int(n), Int(n), Int(1), Int(n - 1), band.data(), Int(n + 2), pivots.data(),
                    &info);
    require_regular(info == 0);
    return [n, band = std::move(band), pivots = std::move(pivots)](Eigen::MatrixXcd& sides,
                                                                   bool transposed) {
      int unused = 0;
      lapack::zgbtrs_(transposed ? "T" : "N", Int(n), Int(1), Int(n - 1), Int(sides.cols()),
                      band.data(), Int(n + 2), pivots.data(), sides.data(), Int(n), &unused, 1);
    };
  }

  Solver factor_columns(Eigen::VectorXcd& values) {
    klu_common settings = klu_settings();
    klu_numeric* const found = klu_z_factor(a.outerIndexPtr(), a.innerIndexPtr(),
                                            parts_of(values.data()), klu_pattern_.get(), &settings);
    const auto factors = owned(found, settings);
    require_regular(factors != nullptr);
    return [this, factors, settings](Eigen::MatrixXcd& sides, bool transposed) mutable {
      const auto count = static_cast<int>(sides.cols());
      double* const x = parts_of(sides.data());
      if (transposed) {
        klu_z_tsolve(klu_pattern_.get(), factors.get(), n_, count, x, 0, &settings);
      } else {
        klu_z_solve(klu_pattern_.get(), factors.get(), n_, count, x, &settings);
      }
    };
  }

  void plan_supernodes() {
    klu_common settings = klu_settings();
    settings.btf = 0;  // This leaves AMD's order for A + Aᵀ.
    const auto whole = analyse(a, settings);
    supernodes_ = {std::vector<int>(n_), whole->lnz, least_pivot};
    for (int k = 0; k < n_; ++k) supernodes_.places[whole->Q[k]] = k;
  }

  int n_;
  Matrix hessenberg_;
  Vector real_, imaginary_;  // The eigenvalues, if A was diagonalised.
  std::shared_ptr<klu_symbolic> klu_pattern_;
  SupernodalPlan supernodes_;
};

Pencil::Pencil(Index size, std::span<const SparseEntry> entries)
    : data_(std::make_unique<Data>(size, entries)) {}

Pencil::Pencil(const Matrix& a) : Pencil(a.rows(), entries_of(a)) {}

Pencil::~Pencil() = default;

Index Pencil::size() const { return data_->a.rows(); }

double Pencil::norm() const { return data_->norm; }

double Pencil::growth_rate() const {
  // Gershgorin's bound for the symmetric part.
  const Sparse twice = data_->a + Sparse(data_->a.transpose());
  const Vector diagonal = twice.diagonal();
  return (twice.cwiseAbs() * Vector::Ones(size()) - diagonal.cwiseAbs() + diagonal).maxCoeff() / 2;
}

bool Pencil::is_costly() const { return data_->is_costly(); }

double Pencil::bytes() const { return data_->bytes; }

Matrix Pencil::times(const MatrixView& x, bool transposed) const {
  if (data_->dense.size() > 0)
    return transposed ? Matrix(data_->dense.transpose() * x) : Matrix(data_->dense * x);
  return transposed ? Matrix(data_->a.transpose() * x) : Matrix(data_->a * x);
}

void Pencil::turn(Eigen::Ref<Matrix> x, bool transposed, bool back) const {
  const Matrix& axes = back == transposed ? data_->inverse_axes : data_->axes;
  if (axes.size() > 0) x = transposed ? Matrix(axes.transpose() * x) : Matrix(axes * x);
}

Pencil::Solver Pencil::factor(Complex shift) const { return data_->factor(shift); }

}  // namespace rachford
