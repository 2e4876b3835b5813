#include "input/data/matrix_market.hpp"

#include <algorithm>
#include <cmath>
#include <string>
#include <unordered_set>

#include "input/data/text.hpp"
#include "input/expression/decimal.hpp"
#include "input/expression/refuse.hpp"
#include "input/expression/spelling.hpp"
#include "model/limits.hpp"

namespace rachford::input {
namespace {

constexpr std::string_view blanks = " \t\n";

std::string_view take_word(std::string_view& line) {
  line = trim(line);
  const std::string_view word = line.substr(0, line.find_first_of(blanks));
  line.remove_prefix(word.size());
  return word;
}

struct Banner {
  bool coordinate = false;
  bool pattern = false;
  double mirror = 0;  ///< The factor on an entry's image across the diagonal; 0 if it has none.
};

Banner read_banner(std::string_view line) {
  take_word(line);
  const auto choose = [&](const std::vector<std::string>& words) {
    std::string word = lower_case(take_word(line));
    if (std::ranges::find(words, word) == words.end()) {
      refuse("has {} in its Matrix Market banner; use one of {}", excerpt(word), listing(words));
    }
    return word;
  };
  choose({"matrix"});
  Banner banner;
  banner.coordinate = choose({"array", "coordinate"}) == "coordinate";
  banner.pattern =
      choose({"real", "double", "integer", "unsigned-integer", "pattern"}) == "pattern";
  const std::string symmetry = choose({"general", "symmetric", "skew-symmetric", "hermitian"});
  banner.mirror = symmetry == "general" ? 0 : symmetry == "skew-symmetric" ? -1 : 1;
  if (banner.pattern && !banner.coordinate) refuse("is a pattern array; use the coordinate format");
  return banner;
}

/// The lines that hold numbers.
class Records {
 public:
  explicit Records(std::string_view text) : text_(text) {}

  std::string_view take_banner() {
    advance();
    return line_;
  }

  /// False at the end of the file.
  bool next() {
    if (!trim(line_).empty() && line_[0] != '%') {
      refuse("has the extra {} on line {}; give one entry to a line", excerpt(trim(line_)),
             number_);
    }
    while (advance()) {
      if (line_[0] != '%') return true;
    }
    return false;
  }

  void require_next() {
    if (!next()) refuse("ends at line {}, short of the size it declares; save it again", number_);
  }

  double value() {
    const std::string_view word = take_word(line_);
    const auto parsed = parse_decimal(word);
    if (!parsed || std::isnan(*parsed)) {
      refuse("has {} on line {}; give a number with a decimal point", excerpt(word), number_);
    }
    return *parsed;
  }

  std::size_t count(std::size_t least, std::size_t most) {
    const double found = value();
    if (found != std::floor(found) || found < static_cast<double>(least) ||
        found > static_cast<double>(most)) {
      refuse("has {} on line {}; give a whole number from {} to {}", found, number_, least, most);
    }
    return static_cast<std::size_t>(found);
  }

  [[nodiscard]] std::size_t number() const { return number_; }

 private:
  bool advance() {
    for (line_ = {}; line_.empty() && !text_.empty(); ++number_) line_ = trim(take_line(text_));
    return !line_.empty();
  }

  std::string_view text_;
  std::string_view line_;
  std::size_t number_ = 0;
};

constexpr std::size_t any_size = std::size_t{1} << 53;

void read_array(Records& records, double mirror, Matrix& matrix) {
  for (std::size_t j = 0; j < matrix.columns; ++j) {
    for (std::size_t i = mirror == 0 ? 0 : j + (mirror < 0); i < matrix.rows; ++i) {
      records.require_next();
      matrix(i, j) = records.value();
      if (mirror != 0) matrix(j, i) = mirror * matrix(i, j);
    }
  }
}

/// Calls add(row, column, value) for each entry, and for its image.
template <typename Add>
void read_coordinates(Records& records, const Banner& banner, std::size_t rows, std::size_t columns,
                      const Add& add) {
  std::unordered_set<std::size_t> given;
  for (std::size_t left = records.count(0, any_size); left > 0; --left) {
    records.require_next();
    const std::size_t i = records.count(1, rows) - 1;
    const std::size_t j = records.count(1, columns) - 1;
    const double value = banner.pattern ? 1 : records.value();
    add(i, j, value);
    if (banner.mirror == 0) continue;
    if (i == j ? banner.mirror < 0 && value != 0 : given.contains(j * columns + i)) {
      refuse(
          "has an entry on line {} that its symmetry already fixes; give one triangle, or "
          "declare it general",
          records.number());
    }
    given.insert(i * columns + j);
    if (i != j) add(j, i, banner.mirror * value);
  }
}

void require_end(Records& records) {
  if (records.next()) {
    refuse("goes on at line {}, past the size it declares; correct the size", records.number());
  }
}

}  // namespace

bool is_matrix_market(std::string_view text) {
  const std::size_t start = text.find_first_not_of(" \t\n%");
  return start != std::string_view::npos && start > 0 && text[start - 1] == '%' &&
         lower_case(text.substr(start, 12)) == "matrixmarket";
}

Matrix read_matrix_market(std::string_view text) {
  Records records(text);
  const Banner banner = read_banner(records.take_banner());
  records.require_next();
  const std::size_t rows = records.count(0, any_size);
  Matrix matrix = Matrix::zeros(rows, records.count(0, any_size));
  if (banner.mirror != 0 && matrix.rows != matrix.columns) {
    refuse("has a symmetry but is {} × {}; declare it general", matrix.rows, matrix.columns);
  }
  if (banner.coordinate) {
    read_coordinates(records, banner, matrix.rows, matrix.columns,
                     [&](std::size_t i, std::size_t j, double value) { matrix(i, j) += value; });
  } else {
    read_array(records, banner.mirror, matrix);
  }
  require_end(records);
  return matrix;
}

std::optional<SparseMatrix> read_large_matrix_market(std::string_view text) {
  Records records(text);
  const Banner banner = read_banner(records.take_banner());
  records.require_next();
  SparseMatrix matrix{records.count(0, any_size), {}};
  if (!banner.coordinate || matrix.size <= limits::states) return std::nullopt;
  const std::size_t columns = records.count(0, any_size);
  if (columns != matrix.size) refuse("is {} × {}; give a square matrix", matrix.size, columns);
  if (columns > limits::sparse_states) {
    refuse("has {0} × {0} entries; the limit is {1} states", columns, limits::sparse_states);
  }
  read_coordinates(records, banner, columns, columns,
                   [&](std::size_t i, std::size_t j, double value) {
                     matrix.entries.push_back({i, j, value});
                   });
  require_end(records);
  return matrix;
}

}  // namespace rachford::input
