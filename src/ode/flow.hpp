#pragma once

#include <mpi.h>

#include <memory>
#include <span>
#include <vector>

#include "algebra/clip.hpp"
#include "ode/transition.hpp"

namespace rachford {

/// x(end) = Φ x(begin) + ∫ Φ(end, t) (B u + c) dt, with modest growth. Times are elapsed.
struct Segment {
  double begin = 0, end = 0;
  const Cell* cell = nullptr;
  double rate = 0;  ///< The spectral radius of A.
  std::shared_ptr<const Transition> transition;
  Vector drift;  ///< ∫ Φ(end, t) c dt
  std::size_t first_piece = 0, end_piece = 0;
  /// An entry of Φ errs by at most sized_error × its Transition::sizes + stiff_error × its value.
  double sized_error = 0, stiff_error = 0;
  bool rings = false;  ///< A is constant, and has a fast mode that is lightly damped.

  [[nodiscard]] double length() const { return end - begin; }
  /// How long an input acts before the plant's own motion takes over.
  [[nodiscard]] double response_time() const { return 1 / std::max(1 / length(), rate); }
  [[nodiscard]] const Matrix& across() const { return transition->across; }
};

/// The data on a piece. Controls are measured as v = √r u, whose norm needs no weight.
struct PieceData {
  /// Takes p(segment end) to the coefficients of w / √r. Control i has rows terms·i and on.
  Matrix gain;
  Matrix root_r;           ///< √r at the Gauss nodes, one column per control.
  Matrix reach;            ///< m × n: how far a v_i of unit norm can move each state.
  Vector drift_reach;      ///< How far c would move each state if nothing cancelled.
  std::vector<Box> boxes;  ///< The bounds on v.
  Vector drift;            ///< The piece's share of Segment::drift.
  Matrix peaks = {};       ///< Of each entry of Φ(segment end, t).
};

/// Part of a segment on which one polynomial in ξ resolves the adjoint and the data.
struct Piece {
  std::size_t segment = 0;
  double near = 0, far = 0;  ///< How far back from the segment's end ξ = 1 and ξ = −1 lie.
  const Matrix* at_nodes = nullptr;
  std::shared_ptr<const PieceData> data;

  [[nodiscard]] double width() const { return far - near; }
  [[nodiscard]] double back_at(double xi) const { return near + (1 - xi) / 2 * width(); }
  [[nodiscard]] double xi_at(double back) const { return 1 - 2 * (back - near) / width(); }
};

/// The adjoint equation over the whole horizon, segment by segment.
class Flow {
 public:
  /// Collective: ranks share the integrations. Segments end at least at the elapsed times `knots`,
  /// or within rounding of them. `model` must outlive this.
  Flow(MPI_Comm comm, const Model& model, std::span<const double> knots, double tolerance,
       ConstantPlant method = ConstantPlant::by_exponentials);

  [[nodiscard]] const Model& model() const { return model_; }
  /// Both ascend in time.
  [[nodiscard]] const std::vector<Segment>& segments() const { return segments_; }
  [[nodiscard]] const std::vector<Piece>& pieces() const { return pieces_; }
  [[nodiscard]] Index segment_count() const { return static_cast<Index>(segments_.size()); }

  /// How many segments exponentials integrated. CVODES did the rest.
  [[nodiscard]] Index exponentials() const;

  /// 0 and every segment's end.
  [[nodiscard]] std::vector<double> knots() const;
  /// The position in knots() of the one nearest to `elapsed`.
  [[nodiscard]] Index nearest_knot(double elapsed) const;

  [[nodiscard]] double elapsed_at(const Piece& piece, double xi) const {
    return segments_[piece.segment].end - piece.back_at(xi);
  }
  /// How far ξ lies back from the end of the piece's cell, as Model::evaluate() takes it.
  [[nodiscard]] double back_in_cell(const Piece& piece, double xi) const;
  /// The coefficients of the adjoint on a piece, one column per state, from p(segment end).
  [[nodiscard]] Matrix adjoint_on(const Piece& piece, const Vector& at_end) const;
  /// A bound on the error of each entry of Φ(segment end, t) on a piece, or across a segment.
  [[nodiscard]] Matrix error_on(const Piece& piece) const;
  [[nodiscard]] Matrix error_across(const Segment& segment) const;
  /// How far the controls and the drift move each state in a segment if nothing cancels.
  [[nodiscard]] Vector forcing(const Segment& segment, const Matrix& norms) const;
  /// How large each state can get in a segment if nothing cancels, from x at its beginning and the
  /// pieces' norms of v, one column per piece. Rounding and integration error scale with this.
  [[nodiscard]] Vector extent(const Segment& segment, const Vector& x, const Matrix& norms) const;

 private:
  void add_pieces();
  [[nodiscard]] PieceData sample(const Piece& piece) const;

  const Model& model_;
  std::vector<Segment> segments_;
  std::vector<Piece> pieces_;
};

}  // namespace rachford
