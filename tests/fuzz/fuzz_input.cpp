#include "fuzz/fuzz_input.hpp"

#include <cstdint>
#include <optional>
#include <stdexcept>

#include "input/data/text.hpp"
#include "input/expression/probes.hpp"
#include "input/expression/support.hpp"
#include "input/expression/switches.hpp"
#include "input/problem_file/problem_file.hpp"

namespace rachford {
namespace {

constexpr const char* problem = R"(parameters.a = 1
horizon.tf = 2
waypoint = [{ t = 1, x = [0, "free"] }]
[dynamics]
A = [[0, 1], [0, 0]]
B = [0, 1]
)";

/// On a small budget, so that the fuzzer doesn't dwell on expressions that switch a lot.
void search_expression(const std::string& text) {
  TestScope scope;
  scope.w = std::make_shared<Table>(std::vector<double>{-5, 0, 1, 3, 9},
                                    std::vector<double>{1, -1, 2, 0, 1},
                                    static_cast<Interpolation>(text.size() % 3));
  const Expression expression = compiled(text, scope);
  Search search(-1, 4, 60'000);
  find_probes(expression, find_switches(expression, search), search);
}

ProblemFile read(char reader, const std::string& bytes) {
  if (reader == 'p') return parse_problem({"fuzz.toml", input::decode_text(bytes).text, {}});
  const ProblemSource source{"fuzz.toml", problem, {{"data", bytes}}};
  if (reader == 'o') return parse_problem(source, {bytes});
  if (reader != 't') return parse_problem(source, {"dynamics.B={file='data'}"});
  const char* table = bytes.size() % 4 == 0 ? "tables.w={file='data', interpolation='cubic'}"
                                            : "tables.w={file='data', time='t', value='é'}";
  return parse_problem(source, {table, "cost.r=w(t)"});
}

}  // namespace

bool fuzz_input(std::string_view input) {
  if (input.empty()) return false;
  const std::string bytes(input.substr(1));
  std::optional<ProblemFile> file;
  try {
    if (input[0] == 'e') {
      search_expression(bytes);
      return true;
    }
    file = read(input[0], bytes);
  } catch (const InputError&) {
    return false;
  }
  if (parse_problem(file->resolved).identity != file->identity) {
    throw std::logic_error("the resolved text defines another problem");
  }
  return true;
}

}  // namespace rachford

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  rachford::fuzz_input({reinterpret_cast<const char*>(data), size});
  return 0;
}
