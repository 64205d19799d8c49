#include "apps/python/bindings/bindings.h"

namespace idealloc::python {

void require_count(std::string_view name, std::size_t values, std::size_t buffers) {
  if (values == buffers) return;
  throw Error(std::string(name) + " has " + std::to_string(values) + " values, for " +
              std::to_string(buffers) + " buffers");
}

std::span<const std::int64_t> numbers_in(const py::buffer_info& buffer, std::size_t size,
                                         std::string_view name) {
  if (buffer.ndim != 1 || buffer.itemsize != sizeof(std::int64_t) ||
      (buffer.size > 1 && buffer.strides[0] != buffer.itemsize))
    throw py::type_error(std::string(name) + " must be a flat list of integers");
  require_count(name, buffer.size, size);
  return {static_cast<const std::int64_t*>(buffer.ptr), size};
}

py::str text_of(std::string_view bytes) {
  return py::reinterpret_steal<py::str>(
      PyUnicode_DecodeUTF8(bytes.data(), std::ssize(bytes), "replace"));
}

}  // namespace idealloc::python

PYBIND11_MODULE(_core, module) {
  using namespace idealloc;
  module.attr("version") = IDEALLOC_VERSION;
  const auto& error = pybind11::register_exception<Error>(module, "Error", PyExc_ValueError);
  error.attr("__module__") = "idealloc";
  error.attr("__doc__") = "Bad input. The message names the place and the cause.";
  python::bind_settings(module);
  python::bind_tables(module);
  python::bind_planning(module);
  python::bind_analysis(module);
}
