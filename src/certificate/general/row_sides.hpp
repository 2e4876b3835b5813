#pragma once

#include <vector>

#include "certificate/general/adjoint.hpp"

namespace rachford {

/// One time of one side of a row.
struct Station {
  double elapsed = 0;
  double slack = 0;  ///< In the row's units; infinite where the side doesn't hold.
  double mass = 0;   ///< Of the multiplier about that time, with the side's sign taken off.
  Index span = 0;
};

/// A side of a row that is finite somewhere. An equality has one.
struct RowSide {
  const QuadraticModel::Label* label = nullptr;
  double sign = 1;  ///< −1 for a lower bound.
  bool equal = false;

  [[nodiscard]] const char* name() const {
    if (label->report == Report::peak) return "peak";
    return equal ? "equal" : sign > 0 ? "upper" : "lower";
  }
};

/// In the order of a report.
std::vector<RowSide> row_sides(const ElementTrajectory& trajectory);

/// The ends and the nodes of each span, and the atoms, ascending in time. A span whose slack stays
/// above `far` gets only one station.
std::vector<Station> stations_of(const ElementTrajectory& trajectory, const Adjoint& adjoint,
                                 const RowSide& side, double far = infinity);

/// Of a row that holds at one time, with its norm.
double value_at(const ElementTrajectory& trajectory, const QuadraticModel::Label& row);

/// The whole multiplier of a side in a witness.
double mass_of(const RowSide& side, const Witness& witness);

}  // namespace rachford
