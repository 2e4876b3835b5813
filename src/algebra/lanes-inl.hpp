// Vectors of at most panel_lanes doubles. Highway includes this once for each instruction set.
#if defined(RACHFORD_LANES_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef RACHFORD_LANES_INL
#undef RACHFORD_LANES_INL
#else
#define RACHFORD_LANES_INL
#endif

#include <hwy/highway.h>

#include "algebra/panel.hpp"

HWY_BEFORE_NAMESPACE();
namespace rachford::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, panel_lanes>;
using Lanes = hn::Vec<Tag>;
constexpr Tag tag;
constexpr Index lanes = static_cast<Index>(hn::MaxLanes(tag));

HWY_INLINE Lanes load(const double* from) { return hn::LoadU(tag, from); }
HWY_INLINE void store(Lanes values, double* to) { hn::StoreU(values, tag, to); }
HWY_INLINE Lanes all(double value) { return hn::Set(tag, value); }
HWY_INLINE double sum_of(Lanes values) { return hn::GetLane(hn::SumOfLanes(tag, values)); }
HWY_INLINE double max_of(Lanes values) { return hn::GetLane(hn::MaxOfLanes(tag, values)); }

}  // namespace rachford::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
