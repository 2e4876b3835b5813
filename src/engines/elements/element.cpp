#include "engines/elements/element.hpp"

namespace rachford {

std::optional<legendre::Polynomial> Element::held(Index control) const {
  if (control >= std::ssize(levels) || levels[control] == Level::free) return std::nullopt;
  if (levels[control] == Level::zero) return legendre::Polynomial::Zero();
  return (levels[control] == Level::lower ? lower : upper).col(control);
}

Vector mean_prices(const QuadraticModel& model) {
  Coefficients plant = model.plant().constants();
  RunningTerms at = model.constants();
  Vector sum = Vector::Zero(model.controls());
  for (const Cell& cell : model.plant().cells()) {
    model.evaluate(cell, (cell.begin + cell.end) / 2, plant, at);
    sum += (cell.end - cell.begin) * (at.price.tail(sum.size()).cwiseAbs() + at.fuel);
  }
  return sum / model.plant().duration();
}

}  // namespace rachford
