#include "engines/splitting/shooting.hpp"

#include <cmath>

#include "runtime/collective.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;
using legendre::terms;

constexpr double shooting_tolerance = 1e-14;

}  // namespace

ShootingProjector::ShootingProjector(const Discretisation& discretisation)
    : discretisation_(discretisation),
      space_(discretisation.space()),
      state_ode_(
          space_.model(),
          [this](double t, const Coefficients& /*data*/, Vector& u) {
            u.noalias() = Matrix::Map(input_, terms, u.size()).transpose() *
                          legendre::basis_at(2 * t / width_ - 1);
          },
          Drift::left_out),
      adjoint_ode_(space_.model(), 1),
      integrator_(1, space_.model().states()) {}

Vector ShootingProjector::shoot_state(const Segment& segment, const Vector& input,
                                      const Matrix& norms) {
  const Flow& flow = space_.flow();
  Vector x = Vector::Zero(space_.model().states());
  const Vector sizes = flow.extent(segment, x, norms) / 8;
  for (std::size_t j = segment.first_piece; j < segment.end_piece; ++j) {
    const Piece& piece = flow.pieces()[j];
    input_ = &input[space_.offset(j)];
    width_ = piece.width();
    state_ode_.place(*segment.cell, flow.back_in_cell(piece, -1));
    integrator_.advance(state_ode_, {width_, segment.rate, shooting_tolerance, sizes.data()},
                        x.data());
  }
  return x;
}

void ShootingProjector::shoot_adjoint(const Segment& segment, Vector p, Vector& correction) {
  const Flow& flow = space_.flow();
  const legendre::Tables& gauss = legendre::tables();
  Coefficients data = space_.model().constants();
  Matrix values(terms, data.controls());
  const Vector sizes = Vector::Constant(p.size(), peak(p) / 10);
  for (std::size_t j = segment.end_piece; j-- > segment.first_piece;) {
    const Piece& piece = flow.pieces()[j];
    const Polynomial stops = piece.width() / 2 * (1 + gauss.nodes.array());
    const auto record = [&](std::size_t stop, const double* adjoint) {
      const auto node = static_cast<Index>(terms - 1 - stop);
      space_.model().evaluate(*segment.cell, flow.back_in_cell(piece, gauss.nodes[node]), data);
      values.row(node) =
          (data.b().transpose() * Vector::Map(adjoint, p.size())).cwiseQuotient(data.r());
    };
    adjoint_ode_.place(*segment.cell, flow.back_in_cell(piece, 1));
    integrator_.advance(
        adjoint_ode_,
        {piece.width(), segment.rate, shooting_tolerance, sizes.data(), {stops.data(), terms}},
        p.data(), record);
    Matrix::Map(&correction[space_.offset(j)], terms, values.cols()) =
        gauss.to_coefficients * values;
  }
}

Vector ShootingProjector::project(GridVector& v) {
  const Flow& flow = space_.flow();
  const Index n = space_.model().states();
  const std::span<double> values = v.values();

  // CVODES needs a smooth input. On each piece v becomes the polynomial that has the same
  // trapezoid moments, and so acts on the state as v does under that rule.
  Vector input = Vector::Zero(space_.basis().rows());
  std::vector<Index> mine;
  discretisation_.for_each_node(v, [&](const NodeRun& run, std::int64_t node, const auto& basis) {
    const Piece& piece = flow.pieces()[run.piece];
    const auto segment = static_cast<Index>(piece.segment);
    if (mine.empty() || mine.back() != segment) mine.push_back(segment);
    for (Index i = 0; i < v.controls(); ++i) {
      input.segment<terms>(space_.offset(run.piece, i)) +=
          run.weight / piece.width() * values[v.at(i, node)] * basis;
    }
  });

  Matrix norms(v.controls(), flow.pieces().size());
  for (std::size_t j = 0; j < flow.pieces().size(); ++j) {
    for (Index i = 0; i < v.controls(); ++i) {
      norms(i, static_cast<Index>(j)) =
          std::sqrt(flow.pieces()[j].width() * discretisation_.data(j, i).r[0]) *
          input.segment<terms>(space_.offset(j, i)).norm();
    }
  }

  Vector moments = Vector::Zero(space_.dimension());
  together(v.comm(), [&] {
    for (const Index k : mine) {
      moments += space_.adjoints().middleRows(k * n, n).transpose() *
                 shoot_state(flow.segments()[k], input, norms);
    }
  });
  sum_over_ranks(v.comm(), {moments.data(), static_cast<std::size_t>(moments.size())});
  Vector multipliers = discretisation_.multipliers(moments);

  Vector correction(input.size());
  together(v.comm(), [&] {
    for (const Index k : mine) {
      shoot_adjoint(flow.segments()[k], space_.adjoints().middleRows(k * n, n) * multipliers,
                    correction);
    }
  });
  discretisation_.for_each_node(v, [&](const NodeRun& run, std::int64_t node, const auto& basis) {
    for (Index i = 0; i < v.controls(); ++i) {
      values[v.at(i, node)] -= basis.dot(correction.segment<terms>(space_.offset(run.piece, i)));
    }
  });
  return multipliers;
}

}  // namespace rachford
