#pragma once

#include "certificate/common/agreement.hpp"

namespace rachford {

/// Active intervals and shadow prices. A conflict has no `price_sizes`. `is_first` is for a run of
/// the certificate's first revision.
void compare_reports(Comparison& comparison, const char* name, const Units& units, bool is_first,
                     const std::vector<ConstraintReport>& stored,
                     const std::vector<ConstraintReport>& fresh, const Vector& price_sizes = {},
                     double cost_scale = 0);

void compare_switches(Comparison& comparison, const Units& units, const Result& stored,
                      const Judgement& judgement);

void compare_messages(Comparison& comparison, const Result& stored, const Result& fresh);

}  // namespace rachford
