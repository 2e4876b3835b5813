// The parts of ElasticLimits that run in every step, in vectors.
#include "qp/cones/elastic_limits.hpp"

// Highway compiles what follows once per instruction set, and picks one at run time.
#define HWY_DISABLED_TARGETS \
  (HWY_SSSE3 | HWY_AVX3 | HWY_AVX3_DL | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "qp/cones/elastic_steps.cpp"
#include <hwy/foreach_target.h>

#include "algebra/lanes-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rachford::HWY_NAMESPACE {
namespace {

using enum ElasticLimits::Array;
using enum ElasticLimits::Part;

/// Some neighbouring limits.
template <typename Entry>
struct Limits {
  Entry* data;
  Index stride;

  HWY_INLINE Lanes operator[](Index array) const { return load(data + array * stride); }
  HWY_INLINE Lanes set(Index array, Lanes values) const {
    store(values, data + array * stride);
    return values;
  }
};

HWY_INLINE Lanes gather(const Vector& values, const Index* places) {
  double found[lanes];
  for (Index i = 0; i < lanes; ++i) found[i] = values[places[i]];
  return load(found);
}

HWY_INLINE Lanes inverse(Lanes values) {
  return hn::IfThenElseZero(values > all(0), all(1) / values);
}

/// The step of sign × row that would leave λ as it is, and reach the direction's products.
HWY_INLINE Lanes target(const Limits<double>& at, Lanes for_slack, Lanes for_violation) {
  return for_violation * at[over_above] - for_slack * at[over_below] - at[overshoot];
}

HWY_INLINE void aim(const Limits<double>& at, Index trial, Lanes for_slack, Lanes for_violation) {
  at.set(trial + slack_aim, for_slack);
  at.set(trial + violation_aim, for_violation);
  at.set(force, at[sign] * at[weight] * target(at, for_slack, for_violation));
}

/// The two products after a step.
template <typename Entry>
HWY_INLINE Lanes slack_product(const Limits<Entry>& at, Index kept, Lengths length) {
  return hn::MulAdd(all(length.primal), at[kept + slack_step], at[slack]) *
         hn::MulAdd(all(length.dual), at[kept + multiplier_step], at[below]);
}
template <typename Entry>
HWY_INLINE Lanes violation_product(const Limits<Entry>& at, Index kept, Lengths length) {
  return hn::MulAdd(all(length.primal), at[kept + violation_step], at[violation]) *
         hn::NegMulAdd(all(length.dual), at[kept + multiplier_step], at[above]);
}

HWY_INLINE Lanes towards_centre(Lanes product, Lanes centre) {
  const Lanes most = centre * all(centred_within);
  return hn::Max(hn::Min(hn::Max(product, centre * all(1 / centred_within)), most) - product,
                 hn::Neg(most));
}

}  // namespace

double measure_all(Matrix& arrays, const Index* places, const Vector& rows) {
  Lanes worst = all(0);
  for (Index i = 0, count = arrays.rows(); i < count; i += lanes) {
    const Limits<double> at{arrays.data() + i, count};
    const Lanes beyond = at.set(overshoot, at[sign] * gather(rows, places + i) - at[bound] -
                                               at[compliance] * at[multiplier]);
    worst =
        hn::Max(worst, hn::Abs(beyond - at[violation] + at[slack]) / (all(1) + hn::Abs(beyond)));
  }
  return max_of(worst);
}

void weigh_all(Matrix& arrays) {
  for (Index i = 0, count = arrays.rows(); i < count; i += lanes) {
    const Limits<double> at{arrays.data() + i, count};
    at.set(over_slack, inverse(at[slack]));
    at.set(over_violation, inverse(at[violation]));
    const Lanes give = at[compliance] + at[slack] * at.set(over_below, all(1) / at[below]) +
                       at[violation] * at.set(over_above, all(1) / at[above]);
    at.set(weight, all(1) / (give + all(1 / heaviest_weight)));
  }
}

void correct_all(Matrix& arrays, Index kept, Index trial, double mu, double trust) {
  for (Index i = 0, count = arrays.rows(); i < count; i += lanes) {
    const Limits<double> at{arrays.data() + i, count};
    const Lanes centre = all(mu) * at[share];
    if (trust == 0) {
      aim(at, trial, centre, centre);
      continue;
    }
    const Lanes change = all(trust) * at[kept + multiplier_step];
    aim(at, trial, hn::NegMulAdd(change, at[kept + slack_step], centre),
        hn::MulAdd(change, at[kept + violation_step], centre));
  }
}

void recentre_all(Matrix& arrays, Index kept, Index trial, double mu, Lengths length) {
  for (Index i = 0, count = arrays.rows(); i < count; i += lanes) {
    const Limits<double> at{arrays.data() + i, count};
    const Lanes centre = all(mu) * at[share];
    aim(at, trial, at[kept + slack_aim] + towards_centre(slack_product(at, kept, length), centre),
        at[kept + violation_aim] + towards_centre(violation_product(at, kept, length), centre));
  }
}

Lengths follow_all(Matrix& arrays, Index trial, const Index* places, const Vector& row_steps) {
  Lanes primal = all(0),
        dual = all(0);  // The largest share of itself that anything positive loses.
  for (Index i = 0, count = arrays.rows(); i < count; i += lanes) {
    const Limits<double> at{arrays.data() + i, count};
    const Lanes for_slack = at[trial + slack_aim], for_violation = at[trial + violation_aim];
    const Lanes change =
        at.set(trial + multiplier_step, at[weight] * (at[sign] * gather(row_steps, places + i) -
                                                      target(at, for_slack, for_violation)));
    const Lanes ds =
        at.set(trial + slack_step,
               hn::NegMulAdd(at[slack], change, for_slack) * at[over_below] - at[slack]);
    const Lanes dv =
        at.set(trial + violation_step,
               hn::MulAdd(at[violation], change, for_violation) * at[over_above] - at[violation]);
    primal = hn::Max(primal, hn::Neg(hn::Min(ds * at[over_slack], dv * at[over_violation])));
    dual = hn::Max(dual, hn::Max(change * at[over_above], hn::Neg(change * at[over_below])));
  }
  return {1 / std::abs(max_of(primal)), 1 / std::abs(max_of(dual))};
}

double products_at(const Matrix& arrays, Index kept, Lengths length) {
  Lanes sum = all(0);
  for (Index i = 0, count = arrays.rows(); i < count; i += lanes) {
    const Limits<const double> at{arrays.data() + i, count};
    sum += slack_product(at, kept, length) + violation_product(at, kept, length);
  }
  return sum_of(sum);
}

double advance_all(Matrix& arrays, Index kept, Lengths length) {
  Lanes sum = all(0);
  for (Index i = 0, count = arrays.rows(); i < count; i += lanes) {
    const Limits<double> at{arrays.data() + i, count};
    const Lanes change = all(length.dual) * at[kept + multiplier_step];
    at.set(multiplier, at[multiplier] + change);
    sum += at.set(below, at[below] + change) *
           at.set(slack, hn::MulAdd(all(length.primal), at[kept + slack_step], at[slack]));
    sum +=
        at.set(above, at[above] - change) *
        at.set(violation, hn::MulAdd(all(length.primal), at[kept + violation_step], at[violation]));
  }
  return sum_of(sum);
}

}  // namespace rachford::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rachford {

HWY_EXPORT(measure_all);
HWY_EXPORT(weigh_all);
HWY_EXPORT(correct_all);
HWY_EXPORT(recentre_all);
HWY_EXPORT(follow_all);
HWY_EXPORT(products_at);
HWY_EXPORT(advance_all);

double ElasticLimits::measure(const Vector& rows) {
  return HWY_DYNAMIC_DISPATCH(measure_all)(arrays_, rows_.data(), rows);
}

void ElasticLimits::add_barrier_weights(Vector& weights) {
  HWY_DYNAMIC_DISPATCH(weigh_all)(arrays_);
  const double* own = arrays_.col(weight).data();
  for (Index i = 0; i < count_; ++i) weights[rows_[i]] += own[i];
}

void ElasticLimits::correct(double mu, double trust, Vector& forces) {
  HWY_DYNAMIC_DISPATCH(correct_all)(arrays_, kept_, trial_, mu, trust);
  add_forces(forces);
}

void ElasticLimits::recentre(double mu, Lengths length, Vector& forces) {
  HWY_DYNAMIC_DISPATCH(recentre_all)(arrays_, kept_, trial_, mu, length);
  add_forces(forces);
}

Lengths ElasticLimits::follow(const Vector& row_steps) {
  return HWY_DYNAMIC_DISPATCH(follow_all)(arrays_, trial_, rows_.data(), row_steps);
}

double ElasticLimits::complementarity_at(Lengths length) const {
  return HWY_DYNAMIC_DISPATCH(products_at)(arrays_, kept_, length);
}

void ElasticLimits::advance(Lengths length) {
  complementarity_ = HWY_DYNAMIC_DISPATCH(advance_all)(arrays_, kept_, length);
}

}  // namespace rachford
#endif
