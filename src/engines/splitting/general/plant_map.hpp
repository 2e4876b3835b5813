#pragma once

#include <optional>
#include <vector>

#include "engines/elements/scales.hpp"
#include "engines/elements/transcription.hpp"
#include "engines/splitting/general/pieces.hpp"
#include "qp/riccati.hpp"

namespace rachford {

/// DR's second proximal map: the least of the elements' cost + ‖(u, y) − a‖² / 2λ, under the
/// dynamics, the conditions and the rows that hold at one time. It is a linear two-point problem,
/// factored once.
///
/// `a` enters by its moments alone. The answer's controls are a plus a polynomial on each piece,
/// and its outputs y are a polynomial. Nothing is kept from one call to the next.
class PlantMap {
 public:
  /// Sets the metric of the outputs. `grid` must outlive this.
  PlantMap(const QuadraticModel& model, PiecedGrid& grid, double lambda);

  /// `moments` are the means of a against each piece's Legendre polynomials.
  void solve(const Vector& moments);

  /// Those polynomials, a column for each row of the iterate.
  [[nodiscard]] Matrix polynomials(std::size_t piece) const;
  /// The densities of the outputs' multipliers, likewise.
  [[nodiscard]] Matrix densities(std::size_t piece) const;
  /// (controls, state at the start) as the plant saw them, and p at the piece's end.
  [[nodiscard]] Vector variables(std::size_t piece) const;
  [[nodiscard]] Vector adjoint(std::size_t piece) const;

  [[nodiscard]] const QuadraticModel& model() const { return model_; }
  [[nodiscard]] const Scales& scales() const { return scales_; }
  [[nodiscard]] double lambda() const { return lambda_; }
  /// The elements' part of J.
  [[nodiscard]] double cost() const;
  /// The answer that the last solve stands for, if `a` came from a fixed point.
  [[nodiscard]] Witness witness() const;

 private:
  /// The first of the control_terms rows that an iterate's row has on a piece.
  [[nodiscard]] Index row_at(std::size_t piece, Index row) const {
    return transcription_.row_at(
        {static_cast<Index>(piece), first_rows_[piece] + row * control_terms});
  }
  void add_rows();
  void set_weights(const Vector& control_shares);
  void choose_metric();
  /// How the program's rows move under multipliers on them.
  [[nodiscard]] Vector response(const Vector& forces);
  void hold_points(const Vector& values);
  void refine();

  const QuadraticModel& model_;
  PiecedGrid& grid_;
  double lambda_;
  Scales scales_;
  Transcription transcription_;
  std::vector<Index> first_rows_, point_rows_;
  Vector point_sizes_;
  Matrix point_compliance_;  // How far each point row moves under each one's multiplier.
  Vector weights_, aims_, multipliers_;
  std::vector<Index> hard_;  // The rows that must meet their aims.
  std::optional<Riccati> riccati_;
  std::optional<Riccati::Step> step_;
  std::optional<QpResiduals> residuals_;
  std::optional<QpPoint> point_;
  Vector misses_;  // Row − aim.
};

}  // namespace rachford
