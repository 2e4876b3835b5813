#include "input/data/npy.hpp"

#include <algorithm>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <limits>
#include <string>

#include "input/data/text.hpp"
#include "input/expression/refuse.hpp"
#include "input/expression/spelling.hpp"

namespace rachford::input {
namespace {

constexpr std::string_view magic = "\x93NUMPY";

[[noreturn]] void refuse_header() {
  refuse("has a damaged .npy header; save it again with numpy.save");
}

[[noreturn]] void refuse_axes() { refuse("has more than two axes; save a matrix or a vector"); }

std::uint64_t read_word(std::string_view bytes, bool big_endian) {
  std::uint64_t word = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    word = word << 8 | static_cast<unsigned char>(bytes[big_endian ? i : bytes.size() - 1 - i]);
  }
  return word;
}

/// Removes the header, a Python dictionary, from `bytes` and returns it.
std::string_view take_header(std::string_view& bytes) {
  if (bytes.size() < 12 || bytes[6] < 1 || bytes[6] > 3) refuse_header();
  const std::size_t start = bytes[6] == 1 ? 10 : 12;
  const std::uint64_t length = read_word(bytes.substr(8, start - 8), false);
  if (length > bytes.size() - start) refuse_header();
  const std::string_view header = bytes.substr(start, length);
  bytes.remove_prefix(start + length);
  if (!is_utf8(header)) refuse_header();
  return header;
}

/// The rest of the header, from the value of `key`.
std::string_view value_of(std::string_view header, std::string_view key) {
  const std::size_t colon = header.find(':', header.find(key));
  if (colon == std::string_view::npos) refuse_header();
  return trim(header.substr(colon + 1));
}

std::vector<std::size_t> read_shape(std::string_view text) {
  if (!text.starts_with('(')) refuse_header();
  std::vector<std::size_t> shape;
  while (true) {
    text.remove_prefix(std::min(text.find_first_not_of("(, L"), text.size()));
    if (text.starts_with(')')) return shape;
    const auto [end, error] =
        std::from_chars(text.data(), text.data() + text.size(), shape.emplace_back());
    if (error != std::errc()) refuse_header();
    text.remove_prefix(end - text.data());
  }
}

double from_half(std::uint64_t bits) {
  const int exponent = static_cast<int>(bits >> 10 & 31);
  const auto fraction = static_cast<double>(bits & 1023);
  const double special = fraction == 0 ? std::numeric_limits<double>::infinity()
                                       : std::numeric_limits<double>::quiet_NaN();
  const double size = exponent == 31  ? special
                      : exponent == 0 ? std::ldexp(fraction, -24)
                                      : std::ldexp(1024 + fraction, exponent - 25);
  return (bits & 0x8000) != 0 ? -size : size;
}

class ElementType {
 public:
  /// From text such as '<f8'.
  explicit ElementType(std::string_view text) {
    const auto is_in = [&](std::size_t i, std::string_view letters) {
      return i < text.size() && letters.find(text[i]) != std::string_view::npos;
    };
    const bool known = is_in(0, "'\"") && is_in(1, "<>|=") && is_in(4, "'\"") &&
                       ((is_in(2, "f") && is_in(3, "248")) ||
                        (is_in(2, "iu") && is_in(3, "1248")) || (is_in(2, "b") && is_in(3, "1")));
    if (!known) {
      refuse("has the element type {}; save real numbers, with astype(float)",
             excerpt(text.substr(0, text.find(','))));
    }
    big_endian_ = text[1] == '>' || (text[1] == '=' && std::endian::native == std::endian::big);
    kind_ = text[2];
    size_ = text[3] - '0';
  }

  [[nodiscard]] std::size_t size() const { return size_; }

  [[nodiscard]] double read(std::string_view data, std::size_t index) const {
    const std::uint64_t bits = read_word(data.substr(index * size_, size_), big_endian_);
    if (kind_ == 'f') {
      if (size_ == 8) return std::bit_cast<double>(bits);
      return size_ == 4 ? std::bit_cast<float>(static_cast<std::uint32_t>(bits)) : from_half(bits);
    }
    if (kind_ != 'i') return static_cast<double>(bits);
    const std::size_t spare = 64 - 8 * size_;
    return static_cast<double>(static_cast<std::int64_t>(bits << spare) >> spare);
  }

 private:
  bool big_endian_ = false;
  char kind_ = 'f';
  std::size_t size_ = 8;
};

}  // namespace

bool is_npy(std::string_view bytes) { return bytes.starts_with(magic); }

NpyArray read_npy_array(std::string_view bytes) {
  const std::string_view header = take_header(bytes);
  const ElementType type(value_of(header, "descr"));
  const std::string_view order = value_of(header, "fortran_order");
  const bool by_columns = order.starts_with("True");
  if (!by_columns && !order.starts_with("False")) refuse_header();
  NpyArray array{read_shape(value_of(header, "shape")), {}};
  if (array.shape.size() > 3) refuse_axes();
  auto expected = static_cast<double>(type.size());
  for (const std::size_t length : array.shape) expected *= static_cast<double>(length);
  if (static_cast<double>(bytes.size()) != expected) {
    refuse("has {} bytes of data where its header promises {}; save it again, as one array",
           bytes.size(), expected);
  }
  array.values.resize(bytes.size() / type.size());
  for (std::size_t k = 0; k < array.values.size(); ++k) {
    std::size_t place = by_columns ? 0 : k;
    for (std::size_t axis = array.shape.size(), rest = k; by_columns && axis-- > 0;) {
      place = place * array.shape[axis] + rest % array.shape[axis];
      rest /= array.shape[axis];
    }
    array.values[k] = type.read(bytes, place);
  }
  return array;
}

Matrix read_npy(std::string_view bytes) {
  std::string_view rest = bytes;
  std::vector<std::size_t> shape = read_shape(value_of(take_header(rest), "shape"));
  if (shape.size() > 2) refuse_axes();
  shape.resize(2, 1);
  Matrix::require_shape(shape[0], shape[1]);
  return {shape[0], shape[1], read_npy_array(bytes).values};
}

}  // namespace rachford::input
