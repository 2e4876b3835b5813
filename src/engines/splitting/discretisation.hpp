#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "adjoint/space.hpp"
#include "engines/splitting/grid.hpp"
#include "engines/splitting/grid_vector.hpp"

namespace rachford {

/// The share of its size by which a function of the basis may be cut short, on a piece and again on
/// a tile. The basis itself is no better than this.
inline constexpr double basis_truncation = transition_error / 4;

/// Consecutive nodes in one piece that have the same trapezoid weight.
struct NodeRun {
  std::size_t piece = 0;
  std::int64_t first = 0, end = 0;
  double first_xi = 0, spacing = 0;  ///< In the piece's coordinate.
  double weight = 0;

  [[nodiscard]] double xi(double node) const {
    return first_xi + (node - static_cast<double>(first)) * spacing;
  }
};

/// One control's data on a piece, in the user's units.
struct ControlData {
  Box box;
  legendre::Polynomial r;
};

/// Whether a function of the basis is taken as g or as r g.
enum class Weight { none, r };

/// The basis of S meets the grid. Nothing here grows with the number of nodes.
///
/// A *piecewise vector* is laid out like a spectral one, without its factors √r and √width.
class Discretisation {
 public:
  Discretisation(const AdjointSpace& space, const Grid& grid);

  [[nodiscard]] const AdjointSpace& space() const { return space_; }
  [[nodiscard]] const std::vector<NodeRun>& runs() const { return runs_; }
  [[nodiscard]] const ControlData& data(std::size_t piece, Index control) const {
    return data_[space_.offset(piece, control) / legendre::terms];
  }
  /// The coefficients of the g_i, or of the r g_i, for one control on one piece.
  [[nodiscard]] Matrix basis(std::size_t piece, Index control, Weight weight) const;
  /// The length of each of those rows, as a piecewise vector.
  [[nodiscard]] const Vector& basis_norms(Weight weight) const {
    return conversion(weight).row_norms;
  }
  /// Σ g_i μ_i. `part` holds the blocks of a piecewise vector from the row `first` on.
  void combine(const Vector& multipliers, Index first, Vector& part) const;
  /// The dot products of such a `part` with the r g_i. It is overwritten.
  [[nodiscard]] Vector moments(Index first, Vector& part) const;

  /// The μ with P_𝒜(v) = v − Σ g_i μ_i in the grid's inner product, from the moments ⟨g_i, v⟩.
  [[nodiscard]] Vector multipliers(const Vector& moments) const {
    return inverse_gram_ * (moments - space_.targets());
  }

  /// The size of an iterate with these multipliers, as a root mean square of √r u.
  [[nodiscard]] double iterate_size(const Vector& multipliers) const;
  /// A typical size of √r u for each control: that of its bounds, where they matter.
  [[nodiscard]] const Vector& amplitudes() const { return amplitudes_; }

  /// Calls visit(run, node, basis_at(ξ)) for this rank's nodes, one at a time.
  template <typename Visit>
  void for_each_node(const GridVector& vector, const Visit& visit) const {
    for (const NodeRun& run : runs_) {
      const std::int64_t end = std::min(run.end, vector.end());
      for (std::int64_t node = std::max(run.first, vector.first()); node < end; ++node) {
        visit(run, node, legendre::basis_at(run.xi(static_cast<double>(node))));
      }
    }
  }

 private:
  /// From the space's spectral vectors to piecewise ones. Each row has a factor, and where r varies
  /// a matrix follows, which multiplies at the nodes.
  struct Conversion {
    Vector factors;
    std::vector<legendre::Square> matrices;
    Vector row_norms;
  };

  [[nodiscard]] const Conversion& conversion(Weight weight) const {
    return weight == Weight::r ? weighted_ : plain_;
  }
  /// The first rows of basis().
  void convert(Index block, Weight weight, Eigen::Ref<Matrix> rows) const;
  [[nodiscard]] Matrix gram() const;
  void place_nodes(const Grid& grid);
  void convert_pieces();
  void invert_gram();
  void measure();

  const AdjointSpace& space_;
  std::vector<NodeRun> runs_;
  std::vector<ControlData> data_;
  Conversion plain_, weighted_;
  std::vector<Index> matrix_of_;  // For each control of each piece; −1 where r is constant.
  std::vector<Index> kept_;       // For each piece, how many coefficients any control has.
  Matrix inverse_gram_;
  Vector amplitudes_;
  double least_size_ = 0;
};

}  // namespace rachford
