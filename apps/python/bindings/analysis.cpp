// Validating and drawing.
#include <nlohmann/json.hpp>

#include "analyzer/pictures/html.h"
#include "analyzer/pictures/svg.h"
#include "analyzer/summary/analysis_summary.h"
#include "analyzer/summary/model_analysis.h"
#include "apps/pipeline/memories.h"
#include "apps/python/bindings/bindings.h"
#include "core/text/text.h"
#include "models/arena/model_table.h"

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
  Model model = info_of(problem).model;
  const std::vector<TensorIndex>& tensors = info_of(problem).tensors;
  model.offsets.assign(model.graph.tensors.size(), kNoOffset);
  for (JobIndex row = 0; row < tensors.size(); ++row) model.offsets[tensors[row]] = offsets[row];
  const ModelOptions options = model.options;
  return tabulate(std::move(model), options.reuse, options.kernels);
}

// The tables are copies, since an analysis may complete its table from the input.
std::string verdict_json(Table table, const Table* against, const Settings& settings) {
  std::optional<Table> input;
  if (against != nullptr && !settings.capacities.memories.empty()) {
    adopt_chosen_pools(input.emplace(*against), table, settings.capacities);
    against = &*input;
  }
  return dump(to_json(analyze(table, {against, settings.ignore_offsets, settings.capacities})));
}

void draw(Table table, const std::string& path, const std::vector<std::string>& inputs) {
  Output output(path, inputs);
  const AnalysisOptions options;
  const Analysis analysis = analyze(table, options);
  lower_case(path).ends_with(".svg") ? write_svg(analysis, output) : write_html(analysis, output);
}

}  // namespace

void bind_analysis(py::module_& module) {
  module.def("with_offsets", with_offsets);
  module.def("analyze", verdict_json, py::call_guard<py::gil_scoped_release>());
  module.def("draw", draw, py::call_guard<py::gil_scoped_release>());
}

}  // namespace idealloc::python
