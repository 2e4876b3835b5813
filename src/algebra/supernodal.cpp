#include "algebra/supernodal.hpp"

#include <algorithm>
#include <new>

#include "algebra/openblas.hpp"

// Last, and in a unit of its own, for its macros and its declarations of BLAS.
#include <slu_zdefs.h>

namespace rachford {
namespace {

/// Subtrees of up to this many columns count as dense. SuperLU's own 10 costs a plate of 10,000
/// states a third more in its solves.
constexpr int relaxed_columns = 4;
constexpr int panel_columns = 12;

/// SuperLU ends the process where some of its allocations fail, so this throws before it can.
void require_room(double bytes) {
  constexpr double for_small_parts = 1e6;
  void* const volatile trial = ::operator new(static_cast<std::size_t>(bytes + for_small_parts));
  ::operator delete(trial);
}

class Statistics : public SuperLUStat_t {
 public:
  Statistics() : SuperLUStat_t() { StatInit(this); }
  ~Statistics() { StatFree(this); }
  Statistics(const Statistics&) = delete;
  Statistics& operator=(const Statistics&) = delete;
};

struct Triangles {
  SuperMatrix lower{}, upper{};
  std::vector<int> row_places, column_places;
};

void destroy(Triangles* triangles) {
  if (triangles->lower.Store != nullptr) Destroy_SuperNode_Matrix(&triangles->lower);
  if (triangles->upper.Store != nullptr) Destroy_CompCol_Matrix(&triangles->upper);
  delete triangles;
}

}  // namespace

Pencil::Solver factor_supernodal(Eigen::SparseMatrix<double>& pattern, Eigen::VectorXcd& values,
                                 const SupernodalPlan& plan) {
  openblas::reserve_buffer();
  const auto n = static_cast<int>(pattern.rows());
  const double room = std::clamp(1.5 * plan.entries, 1e4, 1e9);
  // Two values and two indices for each entry, and under 50 bytes for each row of a panel.
  require_room(40 * room + 50.0 * panel_columns * n);
  superlu_options_t options;
  set_default_options(&options);
  options.SymmetricMode = YES;
  options.DiagPivotThresh = plan.least_pivot;
  const std::shared_ptr<Triangles> lu(new Triangles{{}, {}, std::vector<int>(n), plan.places},
                                      destroy);
  std::vector<int> tree(n);
  Statistics statistics;
  NCformat columns{static_cast<int>(values.size()), values.data(), pattern.innerIndexPtr(),
                   pattern.outerIndexPtr()};
  SuperMatrix matrix{SLU_NC, SLU_Z, SLU_GE, n, n, &columns}, permuted;
  sp_preorder(&options, &matrix, lu->column_places.data(), tree.data(), &permuted);
  // Each factor gets room for sp_ienv(6) times this count, and more when that runs out. With the
  // true count, a plate's factors would reserve seven times what they use.
  static_cast<NCPformat*>(permuted.Store)->nnz = static_cast<int>(room / sp_ienv(6));
  GlobalLU_t work;
  int info = 0;
  zgstrf(&options, &permuted, relaxed_columns, panel_columns, tree.data(), nullptr, 0,
         lu->column_places.data(), lu->row_places.data(), &lu->lower, &lu->upper, &work,
         &statistics, &info);
  Destroy_CompCol_Permuted(&permuted);
  if (info < 0 || info > n) throw std::bad_alloc();
  if (info > 0) return {};
  return [lu, n](Eigen::MatrixXcd& sides, bool transposed) {
    require_room(16.0 * static_cast<double>(sides.size() + n));
    DNformat entries{n, sides.data()};
    SuperMatrix b{SLU_DN, SLU_Z, SLU_GE, n, static_cast<int>(sides.cols()), &entries};
    Statistics unread;
    int unused = 0;
    zgstrs(transposed ? TRANS : NOTRANS, &lu->lower, &lu->upper, lu->column_places.data(),
           lu->row_places.data(), &b, &unread, &unused);
  };
}

}  // namespace rachford
