#pragma once

#include <hdf5.h>

#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

namespace rachford::hdf5 {

/// A failed HDF5 call, or content of the wrong type or shape. The message doesn't name the file.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Starts HDF5, silent and with no clean-up at exit: that crashes on a file whose closing failed.
/// Call it before MPI starts, or HDF5 ties the same clean-up to MPI_Finalize.
void start();

/// Such as "1.10.8".
std::string version();

/// Throws Error, naming `subject` and the root cause, if `code` is negative.
void check(hid_t code, std::string_view subject);

/// Owns an HDF5 identifier of any kind.
class Handle {
 public:
  /// Throws as check() does if `id` is not valid.
  Handle(hid_t id, std::string_view subject) : id_(id) { check(id, subject); }
  ~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }
  Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}
  Handle& operator=(Handle&&) = delete;

  [[nodiscard]] hid_t get() const { return id_; }

  /// For handles whose closing writes, and so can fail.
  void close(std::string_view subject) {
    check(H5Idec_ref(std::exchange(id_, H5I_INVALID_HID)), subject);
  }

 private:
  hid_t id_;
};

}  // namespace rachford::hdf5
