#include <cstring>
#include <stdexcept>
#include <type_traits>

#include "model/result_fields.hpp"
#include "outcome.hpp"

namespace rachford::python {
namespace {

/// Walks an Outcome, and has `move_bytes` write or fill each of its plain parts.
template <typename MoveBytes>
struct Walker {
  const MoveBytes& move_bytes;

  template <typename Value>
  void operator()(const ResultField& /*field*/, Value& value) const {
    walk(value);
  }

  template <typename Value>
  requires std::is_trivially_copyable_v<Value>
  void walk(Value& value) const { move_bytes(&value, sizeof value); }

  template <typename List>
  requires requires(List& list) { list.resize(0); }
  void walk(List& list) const {
    std::size_t count = list.size();
    walk(count);
    list.resize(count);
    if constexpr (std::is_trivially_copyable_v<typename List::value_type>) {
      move_bytes(list.data(), count * sizeof(typename List::value_type));
    } else {
      for (auto& item : list) walk(item);
    }
  }

  void walk(Series& series) const {
    walk(series.columns);
    walk(series.values);
  }

  void walk(ConstraintReport& report) const {
    walk(report.name);
    walk(report.side);
    walk(report.active);
    walk(report.sensitivity);
    walk(report.sensitivity_error);
    walk(report.excess);
    walk(report.peak);
  }

  void walk(std::optional<Infeasibility>& proof) const {
    bool present = proof.has_value();
    walk(present);
    if (present) for_each_field_of_proof(proof ? *proof : proof.emplace(), *this);
  }

  void walk(Outcome& outcome) const {
    for_each_field(outcome.result, *this);
    walk(outcome.targets);
    walk(outcome.options);
    walk(outcome.is_sampled);
  }
};

template <typename MoveBytes>
void walk_outcome(Outcome& outcome, const MoveBytes& move_bytes) {
  Walker<MoveBytes>{move_bytes}.walk(outcome);
}

/// Tells releases apart by their version, and by the sizes of what is packed.
std::string packing_mark() {
  return RACHFORD_VERSION " " + std::to_string(sizeof(Result)) + ' ' +
         std::to_string(sizeof(Options)) + '\n';
}

}  // namespace

std::string Outcome::packed() const {
  std::string bytes = packing_mark();
  Outcome copy = *this;
  walk_outcome(copy, [&](const void* data, std::size_t count) {
    if (count > 0) bytes.append(static_cast<const char*>(data), count);
  });
  return bytes;
}

Outcome Outcome::unpacked(std::string_view bytes) {
  const auto require = [](bool sound) {
    if (!sound) throw InputError("this pickle is of another release; keep results with save()");
  };
  require(bytes.starts_with(packing_mark()));
  bytes.remove_prefix(packing_mark().size());
  Outcome outcome;
  walk_outcome(outcome, [&](void* data, std::size_t count) {
    require(count <= bytes.size());
    if (count > 0) std::memcpy(data, bytes.data(), count);
    bytes.remove_prefix(count);
  });
  return outcome;
}

}  // namespace rachford::python
