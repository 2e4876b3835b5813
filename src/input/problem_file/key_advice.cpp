#include "input/problem_file/key_advice.hpp"

#include <algorithm>
#include <map>

#include "input/expression/spelling.hpp"
#include "input/problem_file/schema.hpp"

namespace rachford::input {
namespace {

std::string squeezed(std::string_view name) {
  std::string letters = lower_case(name);
  std::erase_if(letters, [](char letter) { return letter == '_' || letter == '-'; });
  return letters;
}

/// Up to the first underscore if that comes early, as in xf_upper, and all of a very short key.
std::string symbol_of(std::string_view name) {
  const std::size_t end = std::min(name.find_first_of("_-"), name.size());
  return end <= 2 ? lower_case(name.substr(0, end)) : "";
}

}  // namespace

std::optional<std::string> misspelt_key(std::string_view name,
                                        const std::vector<std::string>& known) {
  // A capital letter is a matrix: C is not the drift c, nor E the targets e.
  const bool capital = name.size() == 1 && lower_case(name) != name;
  std::vector<std::string> same, near;
  for (const std::string& key : known) {
    const std::string symbol = symbol_of(key);
    const std::size_t skipped = symbol.empty() ? 0 : symbol.size() + 1;
    if (squeezed(key) == squeezed(name) && !capital) same.push_back(key);
    if (symbol != symbol_of(name) || std::min(name.size(), key.size()) <= skipped) continue;
    // One letter before a word may be a symbol whose underscore was left out, as in xlower.
    if (squeezed(name).substr(1) == key && skipped == 0) continue;
    if (nearest_word(name.substr(skipped), {key.substr(skipped)})) near.push_back(key);
  }
  if (same.size() == 1) return same[0];
  if (const std::string plural = std::string(name) + "s"; std::ranges::count(near, plural) == 1)
    return plural;
  if (near.size() == 2 && near[1] == near[0] + "s") return near[0];  // waypoint and waypoints
  return same.empty() && near.size() == 1 ? std::optional(near[0]) : std::nullopt;
}

std::optional<std::string> key_meant(std::string_view section, std::string_view name) {
  static const std::map<std::string, std::string> synonyms = {
      {"ulower", "bounds.lower"}, {"umin", "bounds.lower"},   {"uupper", "bounds.upper"},
      {"umax", "bounds.upper"},   {"xmin", "bounds.x_lower"}, {"xmax", "bounds.x_upper"},
      {"tend", "horizon.tf"},     {"tfinal", "horizon.tf"},   {"tstart", "horizon.t0"},
      {"xfinal", "boundary.xf"},  {"xinit", "boundary.x0"},   {"maxiter", "solver.max_iterations"}};
  const bool nested =
      section.find_first_of(".[") != std::string_view::npos || section == "waypoints";
  if (nested) return std::nullopt;
  if (const auto found = synonyms.find(squeezed(name)); found != synonyms.end())
    return found->second;
  if (section == "dynamics" && (name == "E" || name == "M")) return "dynamics.mass";
  // These have other meanings elsewhere: N intervals, a linear cost c, a lower window.
  const bool overloaded = name.size() == 1 || name == "lower" || name == "upper";
  if (name == "N" ||
      (overloaded && !section.empty() && section != "horizon" && section != "dynamics"))
    return std::nullopt;
  return whole_key(name);
}

std::string advice_on_key(std::string_view section, std::string_view name,
                          const std::vector<std::string>& known) {
  if (section == "dynamics" && (name == "C" || name == "D"))
    return "there are no outputs, so bound C x + D u in a [[constraint]], or weigh it in cost.Q";
  const std::optional<std::string> slip = misspelt_key(name, known);
  std::optional<std::string> meant = key_meant(section, name);
  if (slip && (!meant || squeezed(*slip) == squeezed(name)))
    meant = section.empty() ? *slip : fmt::format("{}.{}", section, *slip);
  return meant ? fmt::format("did you mean {}?", *meant) : "use one of " + listing(known);
}

}  // namespace rachford::input
