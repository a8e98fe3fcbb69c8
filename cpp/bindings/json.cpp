// JSON for a sweep's records. Python's own writer spends a tenth of a short case on its floats.
#include <charconv>
#include <string>
#include <string_view>

#include "bindings/support.hpp"

namespace asf::bindings {
namespace {

// The shortest text that reads back as the same float.
void write_float(double value, std::string& out) {
  if (!std::isfinite(value))
    throw py::value_error("JSON's numbers must be finite; got " + std::to_string(value));
#ifdef __cpp_lib_to_chars
  std::array<char, 32> room{};
  const std::string_view text(room.data(),
                              std::to_chars(room.data(), room.data() + room.size(), value).ptr);
#else
  const std::string text = py::repr(py::float_(value));
#endif
  out += text;
  if (text.find_first_of(".e") == std::string_view::npos) out += ".0";
}

void write_text(py::handle value, std::string& out) {
  if (PyUnicode_IS_ASCII(value.ptr()) != 0) {
    const auto text = value.cast<std::string_view>();
    if (std::none_of(text.begin(), text.end(),
                     [](char c) { return c < ' ' || c == '"' || c == '\\'; })) {
      out.append(1, '"').append(text).append(1, '"');
      return;
    }
  }
  out += py::module_::import("json").attr("dumps")(value).cast<std::string>();
}

void write_json(py::handle value, std::string& out) {  // NOLINT(misc-no-recursion)
  const auto close = [&](char bracket) {
    if (out.back() == ',') out.pop_back();
    out += bracket;
  };
  if (py::isinstance<py::float_>(value)) {
    write_float(PyFloat_AsDouble(value.ptr()), out);
  } else if (py::isinstance<py::str>(value)) {
    write_text(value, out);
  } else if (value.is_none() || py::isinstance<py::bool_>(value)) {
    out += value.is_none() ? "null" : value.ptr() == Py_True ? "true" : "false";
  } else if (py::isinstance<py::int_>(value)) {
    out += py::str(value);
  } else if (py::isinstance<py::dict>(value)) {
    out += '{';
    for (const auto& [key, item] : py::reinterpret_borrow<py::dict>(value)) {
      write_text(py::str(key), out);
      write_json(item, out += ':');
      out += ',';
    }
    close('}');
  } else if (py::isinstance<py::list>(value) || py::isinstance<py::tuple>(value)) {
    out += '[';
    for (const py::handle item : value) {
      write_json(item, out);
      out += ',';
    }
    close(']');
  } else {
    throw py::type_error("JSON cannot hold " + std::string(py::repr(value)));
  }
}

}  // namespace

void bind_json(py::module_& module) {
  module.def("compact_json", [](py::handle value) {
    std::string out;
    write_json(value, out);
    return py::bytes(out);
  });
}

}  // namespace asf::bindings
