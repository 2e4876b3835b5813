#include "memory_group.hpp"

#include <nanobind/ndarray.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "interpreter.hpp"
#include "model/result_fields.hpp"

namespace rachford::python {
namespace {

template <typename Number>
nb::object copy_of(const Number* values, std::initializer_list<std::size_t> shape) {
  static const Number nothing = 0;
  return nb::ndarray<nb::numpy, Number>(const_cast<Number*>(values != nullptr ? values : &nothing),
                                        shape)
      .cast(nb::rv_policy::copy);
}

}  // namespace

MemoryGroup::MemoryGroup(nb::handle owner)
    : owner_(owner),
      members_(call_python(nb::module_::import_("rachford.memory").attr("Group"))),
      attributes_(members_.attr("attrs")) {}

MemoryGroup MemoryGroup::create(const std::string& name) const {
  // Only the samples and the witness are large, and they are never temporaries.
  MemoryGroup group(name == "solution" || name == "certificate" ? owner_ : nb::handle());
  members_[name.c_str()] = group.members_;
  return group;
}

void MemoryGroup::set(const std::string& name, double value) const {
  attributes_[name.c_str()] = value;
}

void MemoryGroup::set(const std::string& name, std::int64_t value) const {
  attributes_[name.c_str()] = value;
}

void MemoryGroup::set(const std::string& name, const std::string& text) const {
  attributes_[name.c_str()] = nb::bytes(text.data(), text.size());
}

void MemoryGroup::write(const std::string& name, const std::vector<double>& values) const {
  members_[name.c_str()] = copy_of(values.data(), {values.size()});
}

void MemoryGroup::write(const std::string& name, const std::vector<std::int64_t>& values) const {
  members_[name.c_str()] = copy_of(values.data(), {values.size()});
}

void MemoryGroup::write(const std::string& name, const Series& series) const {
  const double* const values = series.values.data();
  members_[name.c_str()] =
      owner_.is_valid() && !series.values.empty()
          ? nb::ndarray<nb::numpy, const double>(values, {series.rows(), series.columns}, owner_)
                .cast()
          : copy_of(values, {series.rows(), series.columns});
}

void MemoryGroup::write(const std::string& name, const std::vector<std::string>& texts) const {
  members_[name.c_str()] = nb::cast(texts);
}

void MemoryGroup::write_bytes(const std::string& name, const std::string& bytes) const {
  members_[name.c_str()] =
      copy_of(reinterpret_cast<const std::uint8_t*>(bytes.data()), {bytes.size()});
}

nb::object samples_of(const Solution& solution) {
  nb::dict samples;
  samples["t"] = copy_of(solution.t.data(), {solution.t.size()});
  for (const SolutionSeries& entry : solution_series) {
    const Series& series = solution.*entry.member;
    if (entry.in_every_file || !series.values.empty())
      samples[entry.name] = copy_of(series.values.data(), {series.rows(), series.columns});
  }
  return samples;
}

}  // namespace rachford::python
