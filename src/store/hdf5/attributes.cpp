#include <algorithm>
#include <memory>

#include "store/hdf5/group.hpp"

namespace rachford::hdf5 {
namespace {

constexpr std::size_t longest_text = 16384;

void write_scalar(const Group& group, const std::string& name, hid_t type, const void* value) {
  const std::string subject = group.path_of(name);
  const Handle space(H5Screate(H5S_SCALAR), subject);
  const Handle attribute(
      H5Acreate2(group.id(), name.c_str(), type, space.get(), H5P_DEFAULT, H5P_DEFAULT), subject);
  check(H5Awrite(attribute.get(), type, value), subject);
}

Handle open_scalar(const Group& group, const std::string& name) {
  const std::string subject = group.path_of(name);
  Handle attribute(H5Aopen(group.id(), name.c_str(), H5P_DEFAULT), subject);
  const Handle space(H5Aget_space(attribute.get()), subject);
  if (H5Sget_simple_extent_npoints(space.get()) != 1) throw Error(subject + " is not one value");
  return attribute;
}

template <typename Number>
Number read_number(const Group& group, const std::string& name, hid_t type) {
  Number value = 0;
  const Handle attribute = open_scalar(group, name);
  check(H5Aread(attribute.get(), type, &value), group.path_of(name));
  return value;
}

}  // namespace

bool Group::has_attribute(const std::string& name) const {
  const htri_t found = H5Aexists(id(), name.c_str());
  check(found, path_of(name));
  return found > 0;
}

void Group::set(const std::string& name, double value) const {
  write_scalar(*this, name, H5T_NATIVE_DOUBLE, &value);
}

void Group::set(const std::string& name, std::int64_t value) const {
  write_scalar(*this, name, H5T_NATIVE_INT64, &value);
}

void Group::set(const std::string& name, const std::string& text) const {
  const Handle type = text_type(std::clamp<std::size_t>(text.size(), 1, longest_text));
  write_scalar(*this, name, type.get(), text.c_str());
}

double Group::number(const std::string& name) const {
  return read_number<double>(*this, name, H5T_NATIVE_DOUBLE);
}

std::int64_t Group::integer(const std::string& name) const {
  return read_number<std::int64_t>(*this, name, H5T_NATIVE_INT64);
}

std::string Group::text(const std::string& name) const {
  const Handle attribute = open_scalar(*this, name);
  const Handle type(H5Aget_type(attribute.get()), path_of(name));
  if (H5Tget_class(type.get()) != H5T_STRING) throw Error(path_of(name) + " is not text");
  if (H5Tis_variable_str(type.get()) > 0) {  // As h5py writes it.
    char* characters = nullptr;
    check(H5Aread(attribute.get(), type.get(), &characters), path_of(name));
    const std::unique_ptr<char, decltype(&H5free_memory)> owner(characters, H5free_memory);
    return characters == nullptr ? "" : characters;
  }
  std::string padded(H5Tget_size(type.get()), '\0');
  check(H5Aread(attribute.get(), type.get(), padded.data()), path_of(name));
  return padded.substr(0, padded.find('\0'));
}

}  // namespace rachford::hdf5
