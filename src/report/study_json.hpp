#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "rachford/result.hpp"
#include "study/convergence.hpp"
#include "study/row.hpp"
#include "study/sweep.hpp"
#include "study/threshold.hpp"

/// The objects of docs/commands.md for studies, sweeps and thresholds, each on one line.
namespace rachford {

std::string study_row_json(std::int64_t index, const Result& result, const Errors& errors);
std::string sweep_row_json(std::int64_t index, const std::string& label, const Result& result,
                           const std::vector<double>& w_samples);
std::string error_row_json(std::int64_t index, const std::string& label,
                           const std::string& message);

/// One row from each line. Throws std::invalid_argument for a line that isn't one.
std::vector<Row> parse_rows(std::string_view lines);

std::string study_json(const Study& study);
std::string sweep_json(const Sweep& sweep);
std::string threshold_json(const Threshold& threshold);

}  // namespace rachford
