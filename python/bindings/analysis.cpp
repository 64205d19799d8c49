// Validating and drawing.
#include <nlohmann/json.hpp>

#include "adapter/flags.h"
#include "adapter/model/model_table.h"
#include "analyzer/pictures/html.h"
#include "analyzer/pictures/svg.h"
#include "analyzer/summary/analysis_json.h"
#include "core/text.h"
#include "python/bindings/bindings.h"

namespace idealloc::python {
namespace {

Table with_offsets(const Table& problem, const py::buffer& buffer) {
  const py::buffer_info view = buffer.request();
  const auto offsets = numbers_in(view, problem.size(), "offsets");
  for (JobIndex row = 0; row < problem.size(); ++row) {
    if (offsets[row] < kNoOffset || offsets[row] > kMaxBytes - problem.jobs()[row].size)
      throw Error(problem.describe(row) + " has the impossible offset " +
                  std::to_string(offsets[row]));
  }
  if (!problem.model) {
    Table table = problem;
    table.set_offsets(PackedColumn(offsets));
    return table;
  }
  Model model = problem.model->model;
  const std::vector<TensorIndex>& tensors = problem.model->tensors;
  model.offsets.assign(model.graph.tensors.size(), kNoOffset);
  for (JobIndex row = 0; row < tensors.size(); ++row) model.offsets[tensors[row]] = offsets[row];
  const ModelOptions options = model.options;
  return tabulate(std::move(model), options.reuse, options.kernels);
}

// Calls use(analysis). The table is a copy, since the analysis may complete it from the input.
template <typename Use>
auto with_analysis(Table table, const Table* against, const Flags& flags, Use use) {
  const Arguments arguments(flags, {});
  const Capacities capacities(arguments);
  capacities.check(table);
  const AnalysisOptions options{against, arguments.has("ignore-offsets"),
                                [&](const std::string& pool) { return capacities.of(pool); }};
  return use(Analysis(table, options));
}

std::string analyze(const Table& table, const Table* against, const Flags& flags) {
  return with_analysis(table, against, flags,
                       [](const Analysis& analysis) { return dump(to_json(analysis)); });
}

void draw(const Table& table, const std::string& path, const std::vector<std::string>& inputs) {
  Output output(path, inputs);
  with_analysis(table, nullptr, {}, [&](const Analysis& analysis) {
    lower_case(path).ends_with(".svg") ? write_svg(analysis, output) : write_html(analysis, output);
  });
}

}  // namespace

void bind_analysis(py::module_& module) {
  module.def("with_offsets", with_offsets);
  module.def("analyze", analyze, py::call_guard<py::gil_scoped_release>());
  module.def("draw", draw, py::call_guard<py::gil_scoped_release>());
}

}  // namespace idealloc::python
