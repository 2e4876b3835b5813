#include <fmt/format.h>

#include <algorithm>

#include "store/hdf5/group.hpp"

namespace rachford::hdf5 {
namespace {

/// Data up to this size live in the object header, under its checksum. More goes into chunks of
/// whole rows, each with a Fletcher-32 checksum.
constexpr hsize_t compact_bytes = 16384;
constexpr hsize_t chunk_bytes = hsize_t{1} << 20;
constexpr hsize_t fletcher_bytes = 4;

void write_array(const Group& group, const std::string& name, hid_t type,
                 const std::vector<hsize_t>& shape, const void* data) {
  const std::string subject = group.path_of(name);
  const int dimensions = static_cast<int>(shape.size());
  const hsize_t bytes = shape[0] * (dimensions == 2 ? shape[1] : 1) * H5Tget_size(type);
  const Handle layout(H5Pcreate(H5P_DATASET_CREATE), subject);
  if (bytes > compact_bytes) {
    std::vector<hsize_t> chunk = shape;
    const hsize_t chunks = (bytes + chunk_bytes - 1) / chunk_bytes;
    chunk[0] = (shape[0] + chunks - 1) / chunks;
    check(H5Pset_chunk(layout.get(), dimensions, chunk.data()), subject);
    check(H5Pset_fletcher32(layout.get()), subject);
  } else if (bytes > 0) {
    check(H5Pset_layout(layout.get(), H5D_COMPACT), subject);
  }
  const Handle space(H5Screate_simple(dimensions, shape.data(), nullptr), subject);
  Handle dataset(H5Dcreate2(group.id(), name.c_str(), type, space.get(), H5P_DEFAULT, layout.get(),
                            H5P_DEFAULT),
                 subject);
  if (bytes > 0) check(H5Dwrite(dataset.get(), type, H5S_ALL, H5S_ALL, H5P_DEFAULT, data), subject);
  dataset.close(subject);
}

/// A dataset whose every value is known to be in the file.
class StoredArray {
 public:
  StoredArray(const Group& group, const std::string& name, int dimensions)
      : subject_(group.path_of(name)),
        dataset_(H5Dopen2(group.id(), name.c_str(), H5P_DEFAULT), subject_),
        type_(H5Dget_type(dataset_.get()), subject_),
        shape_(shape_of(dataset_, dimensions, subject_)) {
    shape_.resize(2, 1);
    if (rows() > 0 && columns() > 0 && !is_whole()) throw Error(subject_ + " has parts missing");
  }

  [[nodiscard]] hsize_t rows() const { return shape_[0]; }
  [[nodiscard]] hsize_t columns() const { return shape_[1]; }
  [[nodiscard]] hid_t type() const { return type_.get(); }

  template <typename Container>
  void read(hid_t memory_type, Container& values) const {
    values.resize(rows() * columns() * H5Tget_size(memory_type) / sizeof values[0]);
    if (values.empty()) return;
    check(H5Dread(dataset_.get(), memory_type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()),
          subject_);
  }

 private:
  /// The index of chunks has no checksum, and HDF5 reads a chunk that it can't find as zeros.
  [[nodiscard]] bool is_whole() const {
    const Handle layout(H5Dget_create_plist(dataset_.get()), subject_);
    const hsize_t value_bytes = H5Tget_size(type());
    if (H5Pget_layout(layout.get()) != H5D_CHUNKED) {
      return H5Dget_storage_size(dataset_.get()) / value_bytes / columns() == rows();
    }
    hsize_t chunk[2] = {1, 1};
    check(H5Pget_chunk(layout.get(), 2, chunk), subject_);
    const bool only_checksummed = H5Pget_nfilters(layout.get()) == 1 &&
                                  H5Pget_filter2(layout.get(), 0, nullptr, nullptr, nullptr, 0,
                                                 nullptr, nullptr) == H5Z_FILTER_FLETCHER32;
    const hsize_t expected = chunk[0] * chunk[1] * value_bytes + fletcher_bytes;
    for (hsize_t row = 0; row < rows(); row += chunk[0]) {
      for (hsize_t column = 0; column < columns(); column += chunk[1]) {
        const hsize_t corner[2] = {row, column};
        hsize_t stored = 0;
        if (H5Dget_chunk_storage_size(dataset_.get(), corner, &stored) < 0) return false;
        if (only_checksummed ? stored != expected : stored == 0) return false;
      }
    }
    return true;
  }

  std::string subject_;
  Handle dataset_;
  Handle type_;
  std::vector<hsize_t> shape_;
};

}  // namespace

std::vector<hsize_t> shape_of(const Handle& dataset, int dimensions, const std::string& subject) {
  const Handle space(H5Dget_space(dataset.get()), subject);
  const int found = H5Sget_simple_extent_ndims(space.get());
  if (found != dimensions) {
    throw Error(fmt::format("{} has {} dimensions instead of {}", subject, found, dimensions));
  }
  std::vector<hsize_t> shape(dimensions);
  check(H5Sget_simple_extent_dims(space.get(), shape.data(), nullptr), subject);
  return shape;
}

void Group::write(const std::string& name, const std::vector<double>& values) const {
  write_array(*this, name, H5T_NATIVE_DOUBLE, {values.size()}, values.data());
}

void Group::write(const std::string& name, const std::vector<std::int64_t>& values) const {
  write_array(*this, name, H5T_NATIVE_INT64, {values.size()}, values.data());
}

void Group::write(const std::string& name, const Series& series) const {
  write_array(*this, name, H5T_NATIVE_DOUBLE, {series.rows(), series.columns},
              series.values.data());
}

void Group::write(const std::string& name, const std::vector<std::string>& texts) const {
  std::size_t width = 1;
  for (const std::string& entry : texts) width = std::max(width, entry.size());
  std::string padded;
  for (const std::string& entry : texts) padded.append(entry).append(width - entry.size(), '\0');
  write_array(*this, name, text_type(width).get(), {texts.size()}, padded.data());
}

void Group::write_bytes(const std::string& name, const std::string& bytes) const {
  write_array(*this, name, H5T_NATIVE_UINT8, {bytes.size()}, bytes.data());
}

void Group::read(const std::string& name, std::vector<double>& values) const {
  StoredArray(*this, name, 1).read(H5T_NATIVE_DOUBLE, values);
}

void Group::read(const std::string& name, std::vector<std::int64_t>& values) const {
  StoredArray(*this, name, 1).read(H5T_NATIVE_INT64, values);
}

void Group::read(const std::string& name, Series& series) const {
  const StoredArray array(*this, name, 2);
  series.columns = array.columns();
  array.read(H5T_NATIVE_DOUBLE, series.values);
}

void Group::read(const std::string& name, std::vector<std::string>& texts) const {
  const StoredArray array(*this, name, 1);
  if (H5Tget_class(array.type()) != H5T_STRING || H5Tis_variable_str(array.type()) != 0) {
    throw Error(path_of(name) + " is not fixed-length text");
  }
  std::string padded;
  array.read(array.type(), padded);
  const std::size_t width = H5Tget_size(array.type());
  texts.clear();
  for (std::size_t at = 0; at < padded.size(); at += width) {
    const std::string_view entry = std::string_view(padded).substr(at, width);
    texts.emplace_back(entry.substr(0, entry.find('\0')));
  }
}

std::string Group::read_bytes(const std::string& name) const {
  std::string bytes;
  StoredArray(*this, name, 1).read(H5T_NATIVE_UINT8, bytes);
  return bytes;
}

}  // namespace rachford::hdf5
