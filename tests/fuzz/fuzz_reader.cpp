// A libFuzzer target for one reader. Any input must give an Error or a table that keeps the rules.
#include <cstdlib>
#include <string>

#include "adapter/formats/c_array.h"
#include "adapter/formats/csv.h"
#include "adapter/formats/json.h"
#include "adapter/read.h"
#include "adapter/streams/encoding.h"
#include "adapter/streams/fence.h"
#include "adapter/table/checked_table.h"
#include "analyzer/explain.h"
#include "models/arena/model_table.h"
#include "models/graph/reorder.h"
#include "models/tflite/tflite.h"
#include "tracer/format/trace.h"

namespace {

using namespace idealloc;

// A trace is tried as it is, and as one block's records, which no checksum then guards.
Table read_as_trace(std::string_view bytes) {
  if (bytes.starts_with(trace::kSignatureFrameHeader))
    return std::get<Table>(read_content(open_bytes("fuzz", bytes), {.trace_details = true}));
  const trace::BlockHeader header{static_cast<std::uint32_t>(bytes.size()), 0};
  std::string whole = std::string(trace::kMagic) + static_cast<char>(trace::kVersion);
  whole.append(reinterpret_cast<const char*>(&header), sizeof header).append(bytes);
  return std::get<Table>(read_content(open_bytes("fuzz", whole), {.trace_details = true}));
}

// A model is also reordered, given a plan, written, and read again.
Table read_as_model(std::string_view bytes) {
  const auto kernels = static_cast<Kernels>(bytes.size() / 4 % kKernelsNames.size());
  const auto read = [&](std::string file) {
    return tabulate(read_tflite("fuzz", std::move(file), {}), Reuse::Overlap, kernels);
  };
  Model model = info_of(read(std::string(bytes))).model;
  model.graph = reordered(model.graph, find_orders(model.graph, {Reuse::Overlap}).orders);
  model.offsets = lay_out(model.graph, Timing(model.graph), model.offsets, 0).offsets;
  return read(write_tflite(model));
}

Table read_as(std::string_view reader, std::string_view bytes) {
  if (reader == "csv") return read_csv(unfenced(as_text(open_bytes("fuzz", bytes))), {});
  if (reader == "source") {
    const std::string model = read_model_array("fuzz", bytes) + "more";
    if (read_model_array("fuzz", with_model("fuzz", bytes, model).text) != model) std::abort();
    throw Error("there is no table to check");
  }
  if (reader == "json") return read_json(as_text(open_bytes("fuzz", bytes)), {});
  return reader == "tflite" ? read_as_model(bytes) : read_as_trace(bytes);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) try {
  const Table table = read_as(READER, {data, size});
  if (!std::ranges::all_of(table.jobs(), is_well_formed) || table.ids().size() != table.size())
    std::abort();
  describe_offences(table, table.offsets, measure_table(table));
  return 0;
} catch (const Error&) {
  return 0;
}
