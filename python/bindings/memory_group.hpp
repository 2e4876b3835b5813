#pragma once

#include <nanobind/nanobind.h>

#include <cstdint>
#include <string>
#include <vector>

#include "rachford/result.hpp"

namespace rachford::python {

namespace nb = nanobind;

/// Takes what an hdf5::Group would, into a rachford.memory.Group, which reads like one of h5py.
class MemoryGroup {
 public:
  /// A Series that lies in `owner` is not copied, but read-only.
  explicit MemoryGroup(nb::handle owner);

  [[nodiscard]] nb::object object() const { return members_; }
  [[nodiscard]] MemoryGroup create(const std::string& name) const;

  void set(const std::string& name, double value) const;
  void set(const std::string& name, std::int64_t value) const;
  void set(const std::string& name, const std::string& text) const;

  void write(const std::string& name, const std::vector<double>& values) const;
  void write(const std::string& name, const std::vector<std::int64_t>& values) const;
  void write(const std::string& name, const Series& series) const;
  void write(const std::string& name, const std::vector<std::string>& texts) const;
  void write_bytes(const std::string& name, const std::string& bytes) const;

 private:
  nb::handle owner_;
  nb::object members_, attributes_;
};

/// A dictionary with a copy of `t`, and of each series that has values.
nb::object samples_of(const Solution& solution);

}  // namespace rachford::python
