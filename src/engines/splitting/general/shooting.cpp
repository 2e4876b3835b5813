#include "engines/splitting/general/shooting.hpp"

#include <algorithm>

#include "engines/elements/mesh.hpp"

namespace rachford {
namespace {

constexpr double piece_tolerance = 1e-14;

Vector basis_in(const Element& element, double elapsed) {
  return legendre::basis_at(2 * (elapsed - element.begin) / element.width() - 1)
      .head(control_terms);
}

}  // namespace

PieceShooter::PieceShooter(const PiecedGrid& grid, const PlantMap& map)
    : grid_(grid),
      map_(map),
      model_(map.model()),
      scale_(model_.plant().to_user().diagonal()),
      integrator_(1, model_.states()),
      adjoint_ode_(model_.plant()) {
  for (const CellDemand& demand : cell_demands(model_.plant(), 1)) {
    const Cell& cell = model_.plant().cells()[rates_.size()];
    rates_.push_back(demand.for_speed / (cell.end - cell.begin));
  }
}

std::vector<PieceShooter::Section> PieceShooter::shoot_state(Index piece) {
  const Element& element = grid_.elements[piece];
  const Index n = model_.states(), m = model_.controls();
  const Vector variables = map_.problem().variables(piece);
  Matrix controls = Matrix::Zero(m, control_terms);
  controls.leftCols(element.terms()) =
      Matrix::Map(variables.data(), element.terms(), m).transpose();
  const Vector sizes = map_.scales().states.cwiseQuotient(scale_) / 8;
  Vector x = variables.tail(n).cwiseQuotient(scale_);
  std::vector<Section> sections;
  StateOde ode(model_.plant(), [&](double t, const Coefficients& /*data*/, Vector& u) {
    u.noalias() = controls * basis_in(element, sections.back().begin + t);
  });
  for (double begin = element.begin; begin < element.end; begin = sections.back().end) {
    const Cell& cell = model_.cell_at(begin);
    Section& section = sections.emplace_back(
        Section{&cell, begin, cell.end > begin ? std::min(cell.end, element.end) : element.end,
                Matrix(legendre::terms, n + m)});
    const double length = section.end - begin;
    const legendre::Polynomial stops = length / 2 * (1 + legendre::tables().nodes.array());
    ode.place(cell, cell.end - begin);
    integrator_.advance(ode,
                        {length,
                         rates_[&cell - model_.plant().cells().data()],
                         piece_tolerance,
                         sizes.data(),
                         {stops.data(), legendre::terms}},
                        x.data(), [&](std::size_t stop, const double* state) {
                          const auto j = static_cast<Index>(stop);
                          section.z.row(j).head(n) = Vector::Map(state, n).cwiseProduct(scale_);
                          section.z.row(j).tail(m) =
                              controls * basis_in(element, section.time_at(j));
                        });
  }
  return sections;
}

PlantMap::Polynomials PieceShooter::polynomials(Index piece, const Matrix& densities) {
  const Element& element = grid_.elements[piece];
  const Index n = model_.states(), m = model_.controls();
  const GridPiece& shape = grid_.pieces[piece];
  const Vector metric = shape.metric.head(m);
  const std::vector<Section> sections = shoot_state(piece);
  Coefficients plant = model_.plant().constants();
  RunningTerms at = model_.constants();
  Vector p = map_.problem().adjoint(piece).cwiseProduct(scale_);
  Matrix series = Matrix::Zero(control_terms, model_.rows());
  for (auto section = sections.rbegin(); section != sections.rend(); ++section) {
    const Cell& cell = *section->cell;
    Matrix slopes(legendre::terms, n + m);  // Of the cost and the rows' multipliers, in z.
    for (Index j = 0; j < legendre::terms; ++j) {
      model_.evaluate(cell, section->time_at(j), plant, at);
      slopes.row(j) = at.h * Vector(section->z.row(j).transpose() - at.reference) + at.price +
                      at.weights.transpose() *
                          Vector(densities.transpose() * basis_in(element, section->time_at(j)));
    }
    const double length = section->end - section->begin;
    const Vector sizes = map_.scales().cost / 8 * scale_.cwiseQuotient(map_.scales().states);
    adjoint_ode_.place(cell, cell.end - section->end);
    const Matrix adjoints = adjoint_ode_.cross(
        {length, rates_[&cell - model_.plant().cells().data()], piece_tolerance, sizes.data()},
        slopes.leftCols(n) * scale_.asDiagonal(), p);
    for (Index j = 0; j < legendre::terms; ++j) {
      model_.evaluate(cell, section->time_at(j), plant, at);
      const Vector z = section->z.row(j);
      Vector values = at.weights * z;
      const Vector pull =
          plant.b().transpose() * Vector(adjoints.row(j)) - slopes.row(j).tail(m).transpose();
      values.head(m) = pull.cwiseQuotient(metric) + grid_.shares.cwiseProduct(z.tail(m));
      series += length / element.width() * legendre::tables().weights[j] *
                basis_in(element, section->time_at(j)) * values.transpose();
    }
  }
  PlantMap::Polynomials found = PlantMap::Polynomials::Zero(control_terms, series.cols());
  for (Index r = 0; r < series.cols(); ++r) {
    if (r < m) {
      found.col(r).head(shape.terms) =
          map_.polynomial_for(piece, r, series.col(r).head(shape.terms));
    } else {
      found.col(r).head(shape.output_terms) = series.col(r).head(shape.output_terms);
    }
  }
  return found;
}

}  // namespace rachford
