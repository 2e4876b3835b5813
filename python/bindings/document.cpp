#include "document.hpp"

#include <nanobind/stl/string.h>

#include "input/problem_file/evaluator.hpp"
#include "input/problem_file/settings.hpp"
#include "model/validate.hpp"

namespace rachford::python {

input::Value document_of(nb::handle tree) {
  using Kind = input::Value::Kind;
  if (nb::isinstance<nb::float_>(tree)) return {.kind = Kind::real, .real = nb::cast<double>(tree)};
  if (nb::isinstance<nb::bool_>(tree))
    return {.kind = Kind::boolean, .integer = nb::cast<bool>(tree) ? 1 : 0};
  if (nb::isinstance<nb::int_>(tree)) {
    if (std::int64_t whole = 0; nb::try_cast(tree, whole))
      return {.kind = Kind::integer, .integer = whole};
    return {.kind = Kind::real, .real = nb::cast<double>(tree)};
  }
  if (nb::isinstance<nb::str>(tree))
    return {.kind = Kind::text, .text = nb::cast<std::string>(tree)};
  input::Value value;
  if (nb::isinstance<nb::dict>(tree)) {
    for (const auto [key, item] : nb::borrow<nb::dict>(tree))
      value.set(nb::cast<std::string>(key), document_of(item));
    return value;
  }
  value.kind = Kind::list;
  for (const nb::handle item : nb::cast<nb::list>(tree)) value.items.push_back(document_of(item));
  return value;
}

Options with_settings(Options options, nb::handle tree) {
  const input::Value document = document_of(tree);
  const std::string path;
  const input::Field root(document, path);
  input::Evaluator evaluator(root, {}, {});
  input::read_options(root, evaluator, options);
  validate(options);
  return options;
}

}  // namespace rachford::python
