#include "store/hdf5/group.hpp"

#include "runtime/collective.hpp"

namespace rachford::hdf5 {
namespace {

Handle file_access() {
  start();
  Handle access(H5Pcreate(H5P_FILE_ACCESS), "file access");
  // The oldest format whose metadata carry checksums.
  check(H5Pset_libver_bounds(access.get(), H5F_LIBVER_V18, H5F_LIBVER_V18), "file format");
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 11, 0))
  // Locking fails on NFS and Lustre, and a file is never changed once it has its name.
  check(H5Pset_file_locking(access.get(), false, true), "file locking");
#endif
  return access;
}

}  // namespace

Group Group::create_file(const std::string& path) {
  const Handle access = file_access();
  return {Handle(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access.get()), "creating"),
          ""};
}

Group Group::open_file(const std::string& path) {
  const Handle access = file_access();
  check(H5Pset_libver_bounds(access.get(), H5F_LIBVER_V18, H5F_LIBVER_LATEST), "file format");
  return {Handle(H5Fopen(path.c_str(), H5F_ACC_RDONLY, access.get()), "opening"), ""};
}

Group Group::update_file([[maybe_unused]] MPI_Comm comm, const std::string& path) {
  const Handle access = file_access();
#if RACHFORD_WITH_MPI
  if (size_of(comm) > 1) check(H5Pset_fapl_mpio(access.get(), comm, MPI_INFO_NULL), "MPI-IO");
#endif
  return {Handle(H5Fopen(path.c_str(), H5F_ACC_RDWR, access.get()), "reopening"), ""};
}

Group Group::create(const std::string& name) const {
  const hid_t group = H5Gcreate2(id(), name.c_str(), H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
  return {Handle(group, path_of(name)), path_of(name)};
}

Group Group::open(const std::string& name) const {
  return {Handle(H5Gopen2(id(), name.c_str(), H5P_DEFAULT), path_of(name)), path_of(name)};
}

bool Group::has(const std::string& name) const {
  const htri_t found = H5Lexists(id(), name.c_str(), H5P_DEFAULT);
  check(found, path_of(name));
  return found > 0;
}

std::vector<std::string> Group::members() const {
  std::vector<std::string> names;
  const auto collect = [](hid_t, const char* name, const H5L_info_t*, void* list) noexcept {
    static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return herr_t{0};
  };
  check(H5Literate(id(), H5_INDEX_NAME, H5_ITER_INC, nullptr, collect, &names), path_of(""));
  return names;
}

Handle text_type(std::size_t bytes) {
  Handle type(H5Tcopy(H5T_C_S1), "text type");
  check(H5Tset_size(type.get(), bytes), "text size");
  check(H5Tset_strpad(type.get(), H5T_STR_NULLPAD), "text padding");
  check(H5Tset_cset(type.get(), H5T_CSET_UTF8), "text encoding");
  return type;
}

}  // namespace rachford::hdf5
