// Making, reading, looking into and writing tables.
#include "adapter/table/cells.h"
#include "adapter/table/table.h"
#include "adapter/table/table_builder.h"
#include "adapter/write.h"
#include "apps/pipeline/read.h"
#include "apps/python/bindings/bindings.h"
#include "models/setup_header.h"

namespace idealloc::python {
namespace {

using TextColumns = std::vector<std::pair<std::string, std::vector<std::string>>>;

Table make_table(const std::map<std::string, py::buffer>& numbers, const TextColumns& texts,
                 const Settings& settings) {
  std::map<std::string, py::buffer_info> views;
  for (const auto& [name, buffer] : numbers) views.emplace(name, buffer.request());
  const auto size = static_cast<std::size_t>(views.at("lower").size);
  std::map<std::string, std::span<const std::int64_t>> columns;
  for (const auto& [name, view] : views) columns[name] = numbers_in(view, size, name);
  if (size > kMaxJobs)
    throw Error("more than the limit of " + std::to_string(kMaxJobs) + " buffers");

  const py::gil_scoped_release released;
  const auto [lower, upper, sizes, alignment] =
      std::tuple(columns["lower"], columns["upper"], columns["size"], columns["alignment"]);
  JobList jobs;
  for (std::size_t row = 0; row < size; ++row)
    jobs.push_back({lower[row], upper[row], sizes[row], alignment.empty() ? 1 : alignment[row]});
  TableBuilder builder("Problem", {});
  builder.add_jobs(std::move(jobs), !alignment.empty());
  for (const auto& [name, cells] : texts) {
    require_count(name, cells.size(), size);
    builder.add_cells(name, cells);
  }
  if (columns.contains("offset")) builder.add_offsets(PackedColumn(columns["offset"]));
  Table table = builder.finish(settings.reading.semantics);
  table.set_semantics(table.semantics);
  adjust(table, settings);
  return table;
}

// With `content`, the path is only its name.
Table read_file(const std::string& path, const std::optional<std::string>& content,
                Settings settings, const py::function& convert) {
  settings.reading.converter = [&](const std::string& bytes,
                                   const std::vector<std::string>& words) {
    const py::gil_scoped_acquire acquired;
    std::vector<py::bytes> raw(words.begin(), words.end());
    return convert(py::bytes(bytes), raw).cast<std::string>();
  };
  const py::gil_scoped_release released;
  Table table = content ? read_bytes(path, *content, settings) : read(path, settings);
  require_model_for_settings(table, settings);
  if (settings.ignore_offsets && !table.model) {
    table.offsets = {};
    std::erase_if(table.columns, [](const Column& column) { return column.role == Role::Offset; });
  }
  return table;
}

// By its own name, or by the manual's name for it. None if there is no such column.
py::object cells_of(const Table& table, const std::string& name) {
  const auto named = std::ranges::find(table.columns, name, &Column::name);
  const Column* column = named != table.columns.end()
                             ? &*named
                             : (role_of(name) != Role::Other ? table.find(role_of(name)) : nullptr);
  if (column == nullptr) return py::none();
  py::list cells(table.size());
  for (JobIndex row = 0; row < table.size(); ++row) {
    py::object cell = py::none();
    visit_cell(
        table, *column, row, [&](std::int64_t number) { cell = py::int_(number); },
        [&](std::string_view text) { cell = text_of(text); });
    PyList_SET_ITEM(cells.ptr(), row, cell.release().ptr());
  }
  return {std::move(cells)};
}

std::vector<std::string> write_problem(const Table& table, const std::string& path,
                                       const std::vector<std::string>& inputs,
                                       const std::optional<std::string>& setup) {
  return write_checked(CheckedTable(table), path, inputs, setup);
}

}  // namespace

std::vector<std::string> write_checked(const CheckedTable& checked, const std::string& path,
                                       const std::vector<std::string>& inputs,
                                       const std::optional<std::string>& setup) {
  Output output(path, inputs);
  std::optional<SetupHeader> header;
  if (setup) header.emplace(*setup, checked.table(), output, inputs);
  std::vector<std::string> notes = write_table(checked, output);
  if (header) header->commit(checked.table());
  return notes;
}

void bind_tables(py::module_& module) {
  py::class_<Table>(module, "Table")
      .def("__len__", &Table::size)
      .def("column", cells_of)
      .def_property_readonly("column_names",
                             [](const Table& table) {
                               std::vector<py::str> names;
                               for (const Column& column : table.columns)
                                 names.push_back(text_of(column.name));
                               return names;
                             })
      .def_readonly("name", &Table::name)
      .def_property_readonly("is_tflite",
                             [](const Table& table) { return table.runtime.tflite != nullptr; })
      .def_readwrite("is_for_splitting", &Table::is_for_splitting)
      .def_property(
          "model_source", [](const Table& table) { return py::bytes(table.model_source); },
          [](Table& table, const std::string& text) { table.model_source = text; })
      .def_readwrite("narrowed_to", &Table::narrowed_to)
      .def_readwrite("notes", &Table::notes)
      .def_readwrite("reserved", &Table::reserved);
  module.def("make_table", make_table);
  module.def("read", read_file);
  module.def("write", write_problem, py::call_guard<py::gil_scoped_release>());
}

}  // namespace idealloc::python
