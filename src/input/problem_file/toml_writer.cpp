#include <fmt/format.h>

#include <algorithm>

#include "input/problem_file/toml.hpp"

namespace rachford::input {
namespace {

using Kind = Value::Kind;

void write_text(std::string_view text, std::string& out) {
  out += '"';
  for (const char letter : text) {
    if (static_cast<unsigned char>(letter) < ' ' || letter == 0x7F) {
      out += fmt::format("\\u{:04X}", static_cast<int>(letter));
      continue;
    }
    if (letter == '"' || letter == '\\') out += '\\';
    out += letter;
  }
  out += '"';
}

void write_key(const std::string& key, std::string& out) {
  if (!key.empty() && std::all_of(key.begin(), key.end(), is_bare_key_letter)) {
    out += key;
  } else {
    write_text(key, out);
  }
}

void write_value(const Value& value, std::string& out) {
  if (value.kind == Kind::text) return write_text(value.text, out);
  if (value.kind != Kind::list && value.kind != Kind::table) {
    const std::string number = value.kind == Kind::date ? value.text : describe(value);
    out += number;
    if (value.kind == Kind::real && number.find_first_of(".en") == std::string::npos) out += ".0";
    return;
  }
  const bool table = value.kind == Kind::table;
  out += table ? "{ " : "[";
  for (const Value& item : value.items) {
    if (&item != value.items.data()) out += !table && item.kind == Kind::list ? ",\n     " : ", ";
    if (table) {
      write_key(item.key, out);
      out += " = ";
    }
    write_value(item, out);
  }
  out += table ? " }" : "]";
}

void write_line(const Value& item, std::string& out) {
  write_key(item.key, out);
  out += " = ";
  write_value(item, out);
  out += '\n';
}

}  // namespace

std::string write_toml(const Value& document) {
  std::string out;
  for (const Value& item : document.items) {
    if (item.kind != Kind::table) write_line(item, out);
  }
  for (const Value& section : document.items) {
    if (section.kind != Kind::table) continue;
    out += "\n[";
    write_key(section.key, out);
    out += "]\n";
    for (const Value& item : section.items) write_line(item, out);
  }
  return out;
}

}  // namespace rachford::input
