#include <zip.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "input/data/archive.hpp"
#include "input/data/limits.hpp"
#include "input/data/npy.hpp"
#include "input/data/text.hpp"
#include "input/expression/refuse.hpp"
#include "input/expression/spelling.hpp"
#include "model/limits.hpp"

namespace rachford::input {
namespace {

[[noreturn]] void refuse_damaged_npz(std::string_view why) {
  refuse("is a damaged .npz file ({}); save it again with numpy.savez", why);
}

[[noreturn]] void refuse_unequal_lists() {
  refuse_damaged_npz("the sparse matrix's lists differ in length");
}

class NpzFile {
 public:
  explicit NpzFile(std::string_view bytes) {
    zip_source_t* source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr);
    if (source == nullptr) throw std::bad_alloc();
    archive_.reset(zip_open_from_source(source, ZIP_RDONLY, nullptr));
    if (!archive_) {
      zip_source_free(source);
      refuse("is a damaged .npz file, or a workbook; save it again with numpy.savez, or as CSV");
    }
    for (zip_int64_t k = 0; k < zip_get_num_entries(archive_.get(), 0); ++k) {
      const char* const name = zip_get_name(archive_.get(), k, 0);
      const std::string_view member = name != nullptr ? name : "";
      if (member.ends_with(".npy") && is_utf8(member))
        names_.emplace_back(member.substr(0, member.size() - 4));
    }
    if (names_.empty())
      refuse("is a zip archive without NumPy arrays; from a spreadsheet, save the sheet as CSV");
  }

  [[nodiscard]] bool has(const std::string& name) const {
    return std::ranges::find(names_, name) != names_.end();
  }

  [[nodiscard]] std::string bytes_of(const std::string& name) const {
    if (!has(name)) refuse_missing_variable(name, names_);
    const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file(
        zip_fopen(archive_.get(), (name + ".npy").c_str(), 0), zip_fclose);
    if (!file) refuse_damaged_npz(zip_strerror(archive_.get()));
    std::string bytes, part(std::size_t{1} << 16, '\0');
    // Reading to the end checks the member's checksum.
    while (const zip_int64_t count = zip_fread(file.get(), part.data(), part.size())) {
      if (count < 0) refuse_damaged_npz(zip_file_strerror(file.get()));
      bytes.append(part, 0, count);
      if (bytes.size() > limits::data_file_bytes)
        refuse("unpacks {} to over {} MiB", excerpt(name), limits::data_file_bytes >> 20);
    }
    if (!is_npy(bytes)) refuse_damaged_npz("a member is not an array");
    return bytes;
  }

  [[nodiscard]] std::vector<double> list(const std::string& name) const {
    return read_npy_array(bytes_of(name)).values;
  }

 private:
  std::unique_ptr<zip_t, void (*)(zip_t*)> archive_{nullptr, zip_discard};
  std::vector<std::string> names_;
};

std::size_t index_below(double index, std::size_t end) {
  if (!(index >= 0 && index < static_cast<double>(end)) || index != std::floor(index))
    refuse_damaged_npz("an index of the sparse matrix is out of range");
  return static_cast<std::size_t>(index);
}

/// Entry j of a diagonal lies in column j. What falls outside the matrix is padding.
void add_diagonals(const NpyArray& data, const std::vector<double>& offsets, SparseMatrix& matrix) {
  if (data.shape.size() != 2 || data.shape[0] != offsets.size()) refuse_unequal_lists();
  for (std::size_t k = 0; k < data.values.size(); ++k) {
    const std::size_t column = k % data.shape[1];
    const double row = static_cast<double>(column) - offsets[k / data.shape[1]];
    if (row < 0 || row >= static_cast<double>(matrix.size) || column >= matrix.columns) continue;
    if (data.values[k] != 0)
      matrix.entries.push_back({index_below(row, matrix.size), column, data.values[k]});
  }
}

/// For each of `count` entries, the row or column that `starts` puts it in.
std::vector<double> expanded(const std::vector<double>& starts, std::size_t count) {
  if (!std::ranges::is_sorted(starts)) refuse_damaged_npz("indptr does not ascend");
  std::vector<double> places;
  for (std::size_t k = 1; k < starts.size(); ++k)
    places.resize(index_below(starts[k], count + 1), static_cast<double>(k - 1));
  return places;
}

SparseMatrix read_scipy_sparse(const NpzFile& file) {
  std::string format = file.bytes_of("format");
  std::erase(format, '\0');  // It is saved as bytes or as UTF-32.
  format.erase(0, format.size() - 3);
  const std::vector<double> shape = file.list("shape");
  if (shape.size() != 2) refuse("holds a sparse array without two axes; save a matrix");
  if (!(std::max(shape[0], shape[1]) <= limits::sparse_states))
    refuse("has {} × {} entries; the limit is {} each way", shape[0], shape[1],
           limits::sparse_states);
  SparseMatrix matrix{index_below(shape[0], limits::sparse_states + 1),
                      {},
                      index_below(shape[1], limits::sparse_states + 1)};
  NpyArray data = read_npy_array(file.bytes_of("data"));
  if (format == "dia") {
    add_diagonals(data, file.list("offsets"), matrix);
    return matrix;
  }
  if (format != "csr" && format != "csc" && format != "coo" && format != "bsr")
    refuse("holds a sparse matrix in an unknown format; save it after .tocsr()");
  data.shape.resize(3, 1);  // BSR is CSR with blocks for entries.
  const std::size_t count = data.shape[0], height = data.shape[1], width = data.shape[2];
  auto rows = format == "coo" ? file.list("row")
                              : expanded(file.list("indptr"), std::min(count, data.values.size()));
  auto columns = file.list(format == "coo" ? "col" : "indices");
  if (format == "csc") rows.swap(columns);
  if (rows.size() != count || columns.size() != count) refuse_unequal_lists();
  for (std::size_t k = 0; k < data.values.size(); ++k) {
    const std::size_t block = k / (height * width);
    const std::size_t i =
        index_below(rows[block], matrix.size / height) * height + k / width % height;
    const std::size_t j = index_below(columns[block], matrix.columns / width) * width + k % width;
    if (format != "bsr" || data.values[k] != 0) matrix.entries.push_back({i, j, data.values[k]});
  }
  return matrix;
}

}  // namespace

void refuse_missing_variable(const std::string& variable, const std::vector<std::string>& present) {
  if (present.empty()) refuse("holds no variables; check that it is the right file");
  refuse("has no variable {}; add variable = \"NAME\" beside file, with one of {}",
         excerpt(variable), listing(present));
}

bool is_npz(std::string_view bytes) { return bytes.starts_with("PK\x03\x04"); }

StoredArray read_npz(std::string_view bytes, const std::string& variable) {
  const NpzFile file(bytes);
  if (file.has("format") && file.has("shape") && file.has("data")) return read_scipy_sparse(file);
  return read_npy(file.bytes_of(variable));
}

}  // namespace rachford::input
