#pragma once

#include <mpi.h>

#include <cstdint>
#include <string>
#include <vector>

#include "rachford/result.hpp"
#include "store/hdf5/handle.hpp"

namespace rachford::hdf5 {

/// A group, or a file as its root group. Whatever is written here is covered by a checksum, and
/// reading checks that, the type and the number of dimensions. Failures are hdf5::Error.
class Group {
 public:
  static Group create_file(const std::string& path);
  static Group open_file(const std::string& path);
  /// Collective. Opens an existing file for writing, through MPI-IO if there are several ranks.
  static Group update_file(MPI_Comm comm, const std::string& path);
  /// Completes a written file, once its other groups are gone.
  void close() { handle_.close("closing"); }

  [[nodiscard]] hid_t id() const { return handle_.get(); }
  [[nodiscard]] Group create(const std::string& name) const;
  [[nodiscard]] Group open(const std::string& name) const;
  [[nodiscard]] bool has(const std::string& name) const;
  [[nodiscard]] bool has_attribute(const std::string& name) const;
  /// The members' names, in alphabetical order.
  [[nodiscard]] std::vector<std::string> members() const;
  /// The full name of a member, for messages.
  [[nodiscard]] std::string path_of(const std::string& name) const { return path_ + "/" + name; }

  // Attributes. Text is cut to 16 KiB.
  void set(const std::string& name, double value) const;
  void set(const std::string& name, std::int64_t value) const;
  void set(const std::string& name, const std::string& text) const;
  [[nodiscard]] double number(const std::string& name) const;
  [[nodiscard]] std::int64_t integer(const std::string& name) const;
  [[nodiscard]] std::string text(const std::string& name) const;

  // Datasets.
  void write(const std::string& name, const std::vector<double>& values) const;
  void write(const std::string& name, const std::vector<std::int64_t>& values) const;
  void write(const std::string& name, const Series& series) const;
  void write(const std::string& name, const std::vector<std::string>& texts) const;
  void write_bytes(const std::string& name, const std::string& bytes) const;
  void read(const std::string& name, std::vector<double>& values) const;
  void read(const std::string& name, std::vector<std::int64_t>& values) const;
  void read(const std::string& name, Series& series) const;
  void read(const std::string& name, std::vector<std::string>& texts) const;
  [[nodiscard]] std::string read_bytes(const std::string& name) const;

 private:
  Group(Handle handle, std::string path) : handle_(std::move(handle)), path_(std::move(path)) {}

  Handle handle_;
  std::string path_;
};

/// Fixed-length UTF-8, padded with zeros.
Handle text_type(std::size_t bytes);

/// The extents of a dataset, which must have `dimensions` of them.
std::vector<hsize_t> shape_of(const Handle& dataset, int dimensions, const std::string& subject);

}  // namespace rachford::hdf5
