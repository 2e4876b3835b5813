#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

#include "input/problem_file/problem_file.hpp"
#include "rachford/result.hpp"
#include "solver/phased_solve.hpp"
#include "solver/verification.hpp"

/// The objects of docs/commands.md. Numbers that aren't finite become null.
namespace rachford {

nlohmann::ordered_json result_object(const Result& result);

/// On one line. Bytes that aren't UTF-8, as in some paths, are replaced.
std::string json_text(const nlohmann::ordered_json& object);

std::string result_json(const Result& result);
std::string verification_json(const Verification& verification);
std::string check_json(const ProblemFile& file, const Sizes& sizes);
std::string export_json(const std::string& path, std::size_t rows, std::size_t columns);
std::string error_json(const std::string& message, const char* status = "error");

}  // namespace rachford
