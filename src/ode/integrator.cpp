#include "ode/integrator.hpp"

#include <cvodes/cvodes.h>
#include <fmt/format.h>
#include <nvector/nvector_serial.h>
#include <sunnonlinsol/sunnonlinsol_fixedpoint.h>

#include <algorithm>
#include <cmath>
#include <new>

#include "algebra/factor.hpp"
#include "algebra/legendre.hpp"
#include "ode/galerkin.hpp"
#include "ode/vector_ops.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// After this many time constants a mode is below rounding.
constexpr double layer_depth = 36;
constexpr long most_cvodes_steps = 500000;

template <typename Handle>
Handle allocated(Handle handle) {
  if (handle == nullptr) throw std::bad_alloc();
  return handle;
}

void check(int flag) {
  if (flag >= 0) return;
  pulse();  // A callback can only leave by failing.
  throw IntegrationError(fmt::format("CVODES gave up with flag {}", flag));
}

void advance_by_galerkin(LinearOde& ode, const Leg& leg, Eigen::Ref<Vector> y,
                         const Integrator::Visitor& visit) {
  const legendre::Tables& gauss = legendre::tables();
  const Pencil pencil(ode.jacobian(0));
  GalerkinRun run{y, leg.tolerance, 0, Vector::Map(leg.sizes, y.size())};
  run.forcing = [&, zero = Vector::Zero(y.size()).eval()](double from, double to) {
    Matrix values(zero.size(), legendre::terms);
    for (int j = 0; j < legendre::terms; ++j)
      ode.derivative(from + (1 + gauss.nodes[j]) / 2 * (to - from), zero.data(), &values(0, j));
    return Matrix(values * Matrix(gauss.to_coefficients.transpose()));
  };
  std::size_t next = 0;
  Galerkin(MPI_COMM_SELF, pencil, leg.length)
      .advance(run, 0, leg.length, [&](GalerkinPiece& piece) {
        for (; next < leg.stops.size() && leg.stops[next] < piece.to; ++next) {
          const double xi = 2 * (leg.stops[next] - piece.from) / (piece.to - piece.from) - 1;
          visit(next, Vector(piece.series * Vector(legendre::basis_at(xi))).data());
        }
      });
  y = run.y;
  for (; next < leg.stops.size(); ++next) visit(next, y.data());
}

}  // namespace

/// Frees in the order that SUNDIALS wants, also after a constructor has failed half way.
struct CvodesHandles {
  SUNContext context = nullptr;
  N_Vector y = nullptr;
  void* memory = nullptr;
  SUNNonlinearSolver corrector = nullptr;
  SUNLinearSolver linear_solver = nullptr;

  CvodesHandles() = default;
  CvodesHandles(const CvodesHandles&) = delete;
  CvodesHandles& operator=(const CvodesHandles&) = delete;
  ~CvodesHandles() {
    CVodeFree(&memory);
    if (corrector != nullptr) SUNNonlinSolFree(corrector);
    if (linear_solver != nullptr) SUNLinSolFreeEmpty(linear_solver);
    if (y != nullptr) N_VDestroy(y);
    if (context != nullptr) SUNContext_Free(&context);
  }
};

bool is_stiff(double depth) { return depth > 4 * layer_depth; }

class Integrator::Stepper {
 public:
  Stepper(Index rows, Index columns, bool stiff) : rows_(rows), columns_(columns) {
#if SUNDIALS_VERSION_MAJOR >= 7
    check(SUNContext_Create(SUN_COMM_NULL, &h_.context));
    SUNContext_ClearErrHandlers(h_.context);
#else
    check(SUNContext_Create(nullptr, &h_.context));
#endif
    h_.y = allocated(new_fast_vector(static_cast<sunindextype>(rows * columns), h_.context));
    N_VConst(0, h_.y);
    h_.memory = allocated(CVodeCreate(stiff ? CV_BDF : CV_ADAMS, h_.context));
#if SUNDIALS_VERSION_MAJOR < 7
    check(CVodeSetErrFile(h_.memory, nullptr));
#endif
    check(CVodeInit(h_.memory, derivative, 0, h_.y));
    check(CVodeSetUserData(h_.memory, this));
    check(CVodeWFtolerances(h_.memory, error_weights));
    check(CVodeSetMaxNumSteps(h_.memory, most_cvodes_steps));
    check(CVodeSetMaxErrTestFails(h_.memory, 30));
    check(CVodeSetMaxHnilWarns(h_.memory, -1));
    if (stiff) {
      // All rows share the n × n matrix I − γM, which no built-in linear solver can exploit.
      h_.linear_solver = allocated(SUNLinSolNewEmpty(h_.context));
      h_.linear_solver->content = this;
      h_.linear_solver->ops->gettype = [](SUNLinearSolver) {
        return SUNLINEARSOLVER_MATRIX_EMBEDDED;
      };
      h_.linear_solver->ops->solve = solve;
      check(CVodeSetLinearSolver(h_.memory, h_.linear_solver, nullptr));
    } else {
      h_.corrector = allocated(SUNNonlinSol_FixedPoint(h_.y, 0, h_.context));
      check(CVodeSetNonlinearSolver(h_.memory, h_.corrector));
    }
  }

  /// Covers from ≤ t ≤ to, and the stops from `next` on that lie in it.
  void run(LinearOde& ode, const Leg& leg, double from, double to, double* y, std::size_t& next,
           const Visitor& visit) {
    ode_ = &ode;
    leg_ = &leg;
    origin_ = from;
    length_ = to - from;
    double* const state = NV_DATA_S(h_.y);
    std::copy_n(y, rows_ * columns_, state);
    check(CVodeReInit(h_.memory, 0, h_.y));
    check(CVodeSetStopTime(h_.memory, 1));
    check(CVodeSetInitStep(h_.memory, first_step()));
    overshot_ = false;
    double reached = 0;
    for (; next < leg.stops.size() && leg.stops[next] < to; ++next) {
      const double stop = (leg.stops[next] - from) / length_;
      if (stop > reached + 4 * epsilon) go_to(reached = stop);
      visit(next, state);
    }
    if (reached < 1) go_to(1);
    std::copy_n(state, rows_ * columns_, y);
  }

 private:
  /// SUNDIALS 6.6.1 and 6.6.2 return at the stop time once a step has reached it, whatever time
  /// was asked for. The last step's interpolant has the rest.
  void go_to(double s) {
    if (!overshot_) {
      double returned = 0;
      check(CVode(h_.memory, s, h_.y, &returned, CV_NORMAL));
      overshot_ = returned > s;
    }
    if (overshot_) check(CVodeGetDky(h_.memory, s, 0, h_.y));
  }

  /// CVODES starts at first order, whose error is half the step squared.
  [[nodiscard]] double first_step() const {
    return std::sqrt(leg_->tolerance) / (4 * std::max(1.0, leg_->rate * length_));
  }

  /// CVODES sees every interval as 0 ≤ s ≤ 1, so the unit of time changes none of its choices.
  static int derivative(double s, N_Vector y, N_Vector slope, void* user) {
    auto& self = *static_cast<Stepper*>(user);
    if ((NV_LENGTH_S(y) > 100 || ++self.calls_ % 64 == 0) && must_leave()) return -1;
    try {
      self.ode_->derivative(self.origin_ + s * self.length_, NV_DATA_S(y), NV_DATA_S(slope));
    } catch (const Interrupted&) {
      return -1;
    }
    Vector::Map(NV_DATA_S(slope), NV_LENGTH_S(slope)) *= self.length_;
    return 0;
  }

  static int error_weights(N_Vector y, N_Vector weights, void* user) {
    const Leg& leg = *static_cast<Stepper*>(user)->leg_;
    const auto values = Eigen::ArrayXd::Map(NV_DATA_S(y), NV_LENGTH_S(y));
    const auto sizes = Eigen::ArrayXd::Map(leg.sizes, values.size());
    Eigen::ArrayXd::Map(NV_DATA_S(weights), values.size()) =
        (leg.tolerance * (values.abs() + sizes + 1e-120)).inverse();
    return std::isfinite(values.sum()) ? 0 : -1;
  }

  static int solve(SUNLinearSolver solver, SUNMatrix /*unused*/, N_Vector x, N_Vector b,
                   double /*tolerance*/) {
    try {
      N_VScale(1, b, x);
      static_cast<Stepper*>(solver->content)->solve_in_place(NV_DATA_S(x));
      return 0;
    } catch (const std::exception&) {
      return -1;
    }
  }

  void solve_in_place(double* x) {
    double gamma = 0;
    double s = 0;
    check(CVodeGetCurrentGamma(h_.memory, &gamma));
    check(CVodeGetCurrentTime(h_.memory, &s));
    Matrix system = -gamma * length_ * ode_->jacobian(origin_ + s * length_);
    system.diagonal().array() += 1;
    if (!factors_ || system != factored_) {
      factors_ = factor_square(system);
      factored_ = std::move(system);
    }
    auto rows = Matrix::Map(x, rows_, columns_);
    transposed_ = rows.transpose();
    factors_(transposed_);
    rows = transposed_.transpose();
  }

  Index rows_, columns_;
  CvodesHandles h_;
  LinearOde* ode_ = nullptr;
  const Leg* leg_ = nullptr;
  double origin_ = 0, length_ = 0;
  unsigned calls_ = 0;
  bool overshot_ = false;
  Matrix factored_, transposed_;
  std::function<void(Eigen::Ref<Matrix>)> factors_;
};

Integrator::Integrator(Index rows, Index columns) : rows_(rows), columns_(columns) {}

Integrator::~Integrator() = default;

Integrator::Stepper& Integrator::stepper(bool stiff) {
  auto& held = steppers_.at(stiff ? 1 : 0);
  if (!held) held = std::make_unique<Stepper>(rows_, columns_, stiff);
  return *held;
}

void Integrator::advance(LinearOde& ode, const Leg& leg, double* y, const Visitor& visit) {
  const double depth = leg.rate * leg.length;
  if (leg.rings && rows_ == 1 && is_stiff(depth))
    return advance_by_galerkin(ode, leg, Vector::Map(y, columns_), visit);
  const double layer = is_stiff(depth) ? layer_depth / leg.rate : leg.length;
  std::size_t next = 0;
  if (layer > 0) stepper(false).run(ode, leg, 0, layer, y, next, visit);
  if (layer < leg.length) {
    // Rounding in M Y, which grows with the rate, must not pass for truncation error.
    Leg slow = leg;
    slow.tolerance = std::max(leg.tolerance, 1e-4 * epsilon * depth);
    stepper(true).run(ode, slow, layer, leg.length, y, next, visit);
  }
  for (; next < leg.stops.size(); ++next) visit(next, y);
}

}  // namespace rachford
