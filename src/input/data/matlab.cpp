#include <matio.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <mutex>

#include "input/data/archive.hpp"
#include "input/data/matlab_copy.hpp"
#include "input/data/text.hpp"
#include "input/expression/refuse.hpp"
#include "input/expression/spelling.hpp"
#include "model/limits.hpp"

namespace rachford::input {
namespace {

/// libmatio tells of damage only through its one log, and goes on with what it has.
std::mutex matio_in_use;
bool matio_complained = false;

void note_complaint(int level, char* /*message*/) {
  matio_complained = matio_complained || level <= MATIO_LOG_LEVEL_CRITICAL;
}

void require_sound(bool sound) {
  if (!sound || matio_complained)
    refuse("is a truncated or damaged MATLAB file; copy it again, or save it again");
}

template <typename Stored>
std::vector<double> widened(const void* data, std::size_t count) {
  return {static_cast<const Stored*>(data), static_cast<const Stored*>(data) + count};
}

std::vector<double> numbers_of(const void* data, matio_types type, std::size_t count) {
  require_sound(data != nullptr || count == 0);
  switch (type) {
    case MAT_T_DOUBLE:
      return widened<double>(data, count);
    case MAT_T_SINGLE:
      return widened<float>(data, count);
    case MAT_T_INT8:
      return widened<std::int8_t>(data, count);
    case MAT_T_UINT8:
      return widened<std::uint8_t>(data, count);
    case MAT_T_INT16:
      return widened<std::int16_t>(data, count);
    case MAT_T_UINT16:
      return widened<std::uint16_t>(data, count);
    case MAT_T_INT32:
      return widened<std::int32_t>(data, count);
    case MAT_T_UINT32:
      return widened<std::uint32_t>(data, count);
    case MAT_T_INT64:
      return widened<std::int64_t>(data, count);
    case MAT_T_UINT64:
      return widened<std::uint64_t>(data, count);
    default:
      require_sound(false);
  }
  return {};
}

void require_sparse_shape(std::size_t rows, std::size_t columns) {
  if (std::max(rows, columns) > limits::sparse_states) Matrix::require_shape(rows, columns);
}

void require_real(bool real, const std::string& name) {
  if (!real) refuse("has {} as complex numbers; save real ones", excerpt(name));
}

void require_matrix(const matvar_t& variable, const std::string& name) {
  const matio_classes kind = variable.class_type;
  if (kind == MAT_C_STRUCT)
    refuse("has {} as a structure; name its field, as in variable = \"{}.A\"", excerpt(name), name);
  if (kind < MAT_C_SPARSE || kind > MAT_C_UINT64) {
    refuse("has {} as text, a cell or an object; save a numeric matrix, from a model with ssdata",
           excerpt(name));
  }
  require_real(variable.isComplex == 0, name);
  require_sound(variable.dims != nullptr && variable.rank >= 2);
  if (variable.rank > 2) refuse("has {} with {} axes; save a matrix", excerpt(name), variable.rank);
  (kind == MAT_C_SPARSE ? require_sparse_shape : Matrix::require_shape)(variable.dims[0],
                                                                        variable.dims[1]);
}

StoredArray array_of(const matvar_t& variable) {
  const std::size_t rows = variable.dims[0], columns = variable.dims[1];
  if (variable.class_type != MAT_C_SPARSE) {
    require_sound(variable.nbytes >= rows * columns * Mat_SizeOf(variable.data_type));
    const std::vector<double> values =
        numbers_of(variable.data, variable.data_type, rows * columns);
    Matrix matrix = Matrix::zeros(rows, columns);
    for (std::size_t k = 0; k < values.size(); ++k) matrix(k % rows, k / rows) = values[k];
    return matrix;
  }
  require_sound(variable.data != nullptr);
  const auto& stored = *static_cast<const mat_sparse_t*>(variable.data);
  require_sound(stored.jc != nullptr && stored.njc == columns + 1 && stored.jc[0] == 0 &&
                std::is_sorted(stored.jc, stored.jc + stored.njc) &&
                stored.jc[columns] <= std::min(stored.nir, stored.ndata));
  const std::vector<double> values =
      numbers_of(stored.data, variable.data_type, stored.jc[columns]);
  SparseMatrix matrix{rows, {}, columns};
  for (std::size_t j = 0; j < columns; ++j) {
    for (std::size_t k = stored.jc[j]; k < stored.jc[j + 1]; ++k) {
      require_sound(stored.ir != nullptr && stored.ir[k] < rows);
      matrix.entries.push_back({stored.ir[k], j, values[k]});
    }
  }
  return matrix;
}

/// Version 4 stores a sparse matrix as rows (i, j, real part, any imaginary part), and then its
/// shape. They are read as they are, since libmatio gives their shape for the matrix's, and fails
/// on a matrix of zeros.
SparseMatrix read_triplets(mat_t* file, matvar_t& table, const std::string& name,
                           std::size_t bytes) {
  const std::size_t count = table.dims[0];
  require_real(table.dims[1] != 4 && table.isComplex == 0, name);
  require_sound(table.dims[1] == 3 && count > 0 && count < bytes / 3);
  table.class_type = MAT_C_DOUBLE;
  require_sound(Mat_VarReadDataAll(file, &table) == 0);
  const std::vector<double> cells = numbers_of(table.data, table.data_type, 3 * count);
  const auto whole = [&](std::size_t k, std::size_t least, std::size_t most) {
    require_sound(cells[k] >= static_cast<double>(least) && cells[k] <= static_cast<double>(most));
    return static_cast<std::size_t>(cells[k]);
  };
  SparseMatrix matrix{whole(count - 1, 0, INT32_MAX), {}, whole(2 * count - 1, 0, INT32_MAX)};
  require_sparse_shape(matrix.size, matrix.columns);
  for (std::size_t k = 0; k + 1 < count; ++k) {
    matrix.entries.push_back({whole(k, 1, matrix.size) - 1, whole(count + k, 1, matrix.columns) - 1,
                              cells[2 * count + k]});
  }
  return matrix;
}

using MatlabVariable = std::unique_ptr<matvar_t, void (*)(matvar_t*)>;

void add_name(const char* name, std::vector<std::string>& names) {
  if (name != nullptr && *name != '\0' && is_utf8(name)) names.emplace_back(name);
}

MatlabVariable find_variable(mat_t* file, const std::string& name) {
  std::vector<std::string> names;
  bool has_objects = false;
  while (MatlabVariable variable{Mat_VarReadNextInfo(file), Mat_VarFree}) {
    if (variable->class_type == MAT_C_OPAQUE) {
      has_objects = true;  // libmatio gives it no name, or a wrong one.
      continue;
    }
    if (variable->name != nullptr && variable->name == name) return variable;
    add_name(variable->name, names);
  }
  if (has_objects) {
    refuse(
        "has no matrix {}, and holds objects, such as models or strings, that only MATLAB can "
        "read; save a numeric matrix, from a model with ssdata{}",
        excerpt(name), names.empty() ? "" : ", or set variable to one of " + listing(names));
  }
  require_sound(!matio_complained);
  refuse_missing_variable(name, names);
}

matvar_t* find_field(matvar_t* structure, const std::string& name) {
  if (structure->class_type != MAT_C_STRUCT || structure->rank != 2 ||
      structure->dims[0] * structure->dims[1] != 1) {
    refuse("has no single structure around {}; save the matrix as a variable of its own",
           excerpt(name));
  }
  if (matvar_t* field = Mat_VarGetStructFieldByName(structure, name.c_str(), 0)) return field;
  std::vector<std::string> names;
  for (unsigned k = 0; k < Mat_VarGetNumberOfFields(structure); ++k)
    add_name(Mat_VarGetStructFieldnames(structure)[k], names);
  refuse("has no field {} in that structure; use one of {}", excerpt(name), listing(names));
}

}  // namespace

bool is_matlab(std::string_view bytes, std::string_view name) {
  if (bytes.size() >= matlab_header_bytes && bytes.starts_with("MATLAB ")) {
    const std::string_view order = bytes.substr(matlab_header_bytes - 2, 2);
    if (order == "IM" || order == "MI") return true;
  }
  return lower_case(name).ends_with(".mat") &&
         bytes.substr(0, 4).find(std::string_view("\0\0", 2)) != std::string_view::npos;
}

StoredArray read_matlab(std::string_view bytes, const std::string& variable) {
  const std::lock_guard lock(matio_in_use);
  matio_complained = false;
  Mat_LogInitFunc("rachford", note_complaint);
  require_sound(is_whole_matlab_file(bytes));
  const MatlabCopy copy(bytes);
  require_sound(copy.is_sound());
  const std::unique_ptr<mat_t, int (*)(mat_t*)> file(Mat_Open(copy.path(), MAT_ACC_RDONLY),
                                                     Mat_Close);
  require_sound(file != nullptr);
  std::size_t dot = variable.find('.');
  const MatlabVariable top = find_variable(file.get(), variable.substr(0, dot));
  matio_complained = false;  // Of the objects that came before it.
  matvar_t* found = top.get();
  while (dot != std::string::npos) {
    const std::size_t begin = dot + 1;
    dot = variable.find('.', begin);
    found = find_field(found, variable.substr(begin, dot - begin));
  }
  if (Mat_GetVersion(file.get()) == MAT_FT_MAT4 && found->class_type == MAT_C_SPARSE)
    return read_triplets(file.get(), *found, variable, bytes.size());
  require_matrix(*found, variable);
  // Not the structure around it, whose other fields may be objects.
  require_sound(Mat_VarReadDataAll(file.get(), found) == 0);
  return array_of(*found);
}

}  // namespace rachford::input
