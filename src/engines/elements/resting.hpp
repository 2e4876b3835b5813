#pragma once

#include "engines/elements/mesh.hpp"

// A control that rests firmly on a level needs no variables on that element, and no limits. Most of
// a graded mesh is of that kind.

namespace rachford {

/// Holds each control where `start`, which is on this mesh, keeps it further from leaving its level
/// than the start's gap allows for. The others are free.
void hold_resting_controls(const QuadraticModel& model, Mesh& mesh, const Scales& scales,
                           const WarmStart& start);

/// Per element and in J's units, what the multipliers of a pair promise for letting a held control
/// go.
Vector gains_of_release(const QuadraticModel& model, const Mesh& mesh, const Scales& scales,
                        const Witness& pair);

}  // namespace rachford
