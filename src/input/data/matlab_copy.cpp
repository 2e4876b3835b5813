#include "input/data/matlab_copy.hpp"

#include <hdf5.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <system_error>
#include <vector>

namespace rachford::input {
namespace {

bool inflates(std::string_view bytes) {
  z_stream stream{};
  if (inflateInit(&stream) != Z_OK) throw std::bad_alloc();
  stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(bytes.data()));
  stream.avail_in = static_cast<uInt>(bytes.size());
  std::vector<Bytef> discarded(std::size_t{1} << 16);
  int state = Z_OK;
  while (state == Z_OK) {
    stream.next_out = discarded.data();
    stream.avail_out = static_cast<uInt>(discarded.size());
    state = inflate(&stream, Z_NO_FLUSH);
  }
  inflateEnd(&stream);
  return state == Z_STREAM_END;
}

/// Closes an HDF5 identifier, which may be invalid.
struct Closing {
  hid_t id;
  ~Closing() {
    if (id >= 0) H5Idec_ref(id);
  }
};

/// libmatio 1.5.23 drops the last letter of a class's name where h5py wrote it, and so takes every
/// variable of hdf5storage's files for an object. Whatever fails here is left for it to report.
herr_t terminate_class_name(hid_t group, const char* name, const H5L_info_t* link,
                            void* /*unused*/) {
  constexpr const char* key = "MATLAB_class";
  if (link->type != H5L_TYPE_HARD || H5Aexists_by_name(group, name, key, H5P_DEFAULT) <= 0)
    return 0;
  const Closing object{H5Oopen(group, name, H5P_DEFAULT)}, text{H5Tcopy(H5T_C_S1)};
  std::array<char, 64> value{};
  H5Tset_size(text.id, value.size());
  {
    const Closing attribute{H5Aopen(object.id, key, H5P_DEFAULT)};
    const Closing type{H5Aget_type(attribute.id)}, space{H5Aget_space(attribute.id)};
    if (H5Tget_strpad(type.id) != H5T_STR_NULLPAD || H5Sget_simple_extent_npoints(space.id) != 1 ||
        H5Aread(attribute.id, text.id, value.data()) < 0) {
      return 0;
    }
  }
  H5Adelete(object.id, key);
  const Closing scalar{H5Screate(H5S_SCALAR)};
  const Closing attribute{H5Acreate2(object.id, key, text.id, scalar.id, H5P_DEFAULT, H5P_DEFAULT)};
  H5Awrite(attribute.id, text.id, value.data());
  return 0;
}

/// HDF5 trusts the lengths in a dataset's header, and never returns once their product overflows.
bool fits_its_storage(hid_t dataset) {
  const Closing space{H5Dget_space(dataset)}, type{H5Dget_type(dataset)};
  const Closing layout{H5Dget_create_plist(dataset)};
  std::array<hsize_t, H5S_MAX_RANK> lengths{}, longest{};
  const int axes = H5Sget_simple_extent_dims(space.id, lengths.data(), longest.data());
  if (axes <= 0) return axes == 0;
  auto bytes = static_cast<double>(H5Tget_size(type.id));
  for (int k = 0; k < axes; ++k) {
    if (lengths[k] > longest[k]) return false;
    bytes *= static_cast<double>(lengths[k]);
  }
  // Chunks may be compressed, and what was never written takes no room.
  const hsize_t stored = H5Pget_layout(layout.id) == H5D_CHUNKED ? 0 : H5Dget_storage_size(dataset);
  return stored == 0 ? bytes < 0x1p62 : bytes <= static_cast<double>(stored);
}

herr_t find_false_extent(hid_t group, const char* name, const H5L_info_t* link, void* /*unused*/) {
  if (link->type != H5L_TYPE_HARD) return 0;
  const Closing object{H5Oopen(group, name, H5P_DEFAULT)};
  return H5Iget_type(object.id) == H5I_DATASET && !fits_its_storage(object.id) ? 1 : 0;
}

/// Makes a file of version 7.3 fit for libmatio. False if it is too damaged to be given to it.
bool prepare_hdf5(const char* path) {
  bool sound = true;
  H5E_BEGIN_TRY {
    const Closing file{H5Fopen(path, H5F_ACC_RDWR, H5P_DEFAULT)};
    if (file.id >= 0)
      sound = H5Lvisit(file.id, H5_INDEX_NAME, H5_ITER_NATIVE, find_false_extent, nullptr) == 0;
    if (sound) H5Lvisit(file.id, H5_INDEX_NAME, H5_ITER_NATIVE, terminate_class_name, nullptr);
  }
  H5E_END_TRY
  return sound;
}

}  // namespace

bool is_whole_matlab_file(std::string_view bytes) {
  if (!bytes.starts_with("MATLAB 5") || bytes.size() < matlab_header_bytes) return true;
  constexpr std::size_t tag_bytes = 8, compressed = 15;
  const bool big_endian = bytes[matlab_header_bytes - 2] == 'M';
  const auto word_at = [&](std::size_t at) {
    std::size_t word = 0;
    for (std::size_t i = 0; i < 4; ++i)
      word = word << 8 | static_cast<unsigned char>(bytes[at + (big_endian ? i : 3 - i)]);
    return word;
  };
  for (bytes.remove_prefix(matlab_header_bytes); bytes.size() >= tag_bytes;) {
    const std::size_t length = word_at(4);
    if (length > bytes.size() - tag_bytes) return false;
    if (word_at(0) == compressed && !inflates(bytes.substr(tag_bytes, length))) return false;
    bytes.remove_prefix(tag_bytes + length);
  }
  return true;
}

MatlabCopy::MatlabCopy(std::string_view bytes)
    : path_(std::filesystem::temp_directory_path() / "rachford-XXXXXX") {
  const bool is_hdf5 = bytes.starts_with("MATLAB 7.3");
  const int file = mkstemp(path_.data());
  for (ssize_t count = 0; file >= 0 && count >= 0 && !bytes.empty();) {
    count = write(file, bytes.data(), bytes.size());
    bytes.remove_prefix(std::max<ssize_t>(count, 0));
  }
  const int cause = errno;
  if (file >= 0) close(file);
  if (!bytes.empty()) {
    if (file >= 0) unlink(path());
    throw std::system_error(cause, std::generic_category(),
                            "reading a MATLAB file needs room in TMPDIR");
  }
  is_sound_ = !is_hdf5 || prepare_hdf5(path());
}

MatlabCopy::~MatlabCopy() { unlink(path()); }

}  // namespace rachford::input
