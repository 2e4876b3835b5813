#include "store/hdf5/handle.hpp"

#include <fmt/format.h>

namespace rachford::hdf5 {
namespace {

std::string root_cause() {
  std::string cause;
  const auto keep_first = [](unsigned depth, const H5E_error2_t* error, void* text) noexcept {
    if (depth == 0 && error->desc != nullptr) *static_cast<std::string*>(text) = error->desc;
    return herr_t{0};
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_first, &cause);
  // The POSIX driver buries the system's reason among addresses and byte counts.
  constexpr std::string_view marker = "error message = '";
  if (const auto at = cause.find(marker); at != std::string::npos) {
    const auto begin = at + marker.size();
    return cause.substr(begin, cause.find('\'', begin) - begin);
  }
  return cause;
}

}  // namespace

void start() {
  static const bool started = [] {
    H5dont_atexit();
    return H5open() >= 0 && H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr) >= 0;
  }();
  if (!started) throw Error("HDF5 failed to start");
}

std::string version() {
  return fmt::format("{}.{}.{}", H5_VERS_MAJOR, H5_VERS_MINOR, H5_VERS_RELEASE);
}

void check(hid_t code, std::string_view subject) {
  if (code < 0) throw Error(fmt::format("{}: {}", subject, root_cause()));
}

}  // namespace rachford::hdf5
