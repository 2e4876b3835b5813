#pragma once

#include <string>

namespace rachford::input {

/// The problem file at `path`, as UTF-8. One in a legacy code page may name it in a comment on its
/// first two lines, as "# encoding: CP1251".
std::string read_problem_text(const std::string& path);

}  // namespace rachford::input
