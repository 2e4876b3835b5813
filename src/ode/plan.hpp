#pragma once

#include <complex>
#include <vector>

#include "model/model.hpp"

namespace rachford {

/// The eigenvalues of A, frozen at a few times of a cell.
using Spectrum = std::vector<std::complex<double>>;

Spectrum spectrum_of(const Model& model, const Cell& cell);

double spectral_radius(const Spectrum& spectrum);

/// Whether a lightly damped mode is far faster than an interval of this length. BDF is unstable on
/// such a mode, even once it has died out.
bool rings(const Spectrum& spectrum, double length);

/// Into how many equal segments to cut an interval, so that growth within each is modest. Fast
/// stable modes of a stiff system force no cut. `varies`: the data are not constant there.
double count_segments(const Spectrum& spectrum, double length, bool varies);

/// The ends of a segment's pieces, as distances back from its end, from 0 to `length`. They are
/// graded into the boundary layers, so that one polynomial resolves every mode on each.
std::vector<double> grade_pieces(const Spectrum& spectrum, double length, bool varies);

}  // namespace rachford
