// The module idealloc._core.
#pragma once

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "adapter/table/checked_table.h"
#include "apps/pipeline/settings.h"

namespace idealloc::python {

namespace py = pybind11;

// Throws Error unless there is a value for each buffer.
void require_count(std::string_view name, std::size_t values, std::size_t buffers);

// Of a contiguous buffer of 64-bit integers. Throws Error unless it has `size` of them.
std::span<const std::int64_t> numbers_in(const py::buffer_info& buffer, std::size_t size,
                                         std::string_view name);

// Users' bytes that are not UTF-8 are replaced.
py::str text_of(std::string_view bytes);

void bind_settings(py::module_& module);
// With the header of --setup, if it is named. Returns the remarks, a line each.
std::vector<std::string> write_checked(const CheckedTable& checked, const std::string& path,
                                       const std::vector<std::string>& inputs,
                                       const std::optional<std::string>& setup);

void bind_tables(py::module_& module);
void bind_planning(py::module_& module);
void bind_analysis(py::module_& module);

}  // namespace idealloc::python
