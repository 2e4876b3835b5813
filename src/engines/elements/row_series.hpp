#pragma once

#include "engines/elements/scales.hpp"

namespace rachford {

/// Legendre coefficients on one element.
using ControlSeries = Eigen::Matrix<double, control_terms, 1>;
using RowSeries = Eigen::Matrix<double, state_terms, 1>;

/// Takes a series to that of its derivative in ξ.
const Eigen::Matrix<double, state_terms, state_terms>& differentiation();
/// The values of the Legendre polynomials at the start or the end of an element.
const RowSeries& at_knot(bool is_end);

/// sign × (row − bound) on an element, over the row's size.
RowSeries excess_of(const Element& element, const Eigen::Ref<const Vector>& rows, Index row,
                    double sign, const Scales& scales);

/// From a matrix with control_terms rows for each index, and a column for each element.
RowSeries series_of(const Matrix& all, Index index, Index element);

}  // namespace rachford
