#include "apps/pipeline/read.h"

#include "adapter/read.h"
#include "adapter/streams/encoding.h"
#include "adapter/streams/fence.h"
#include "adapter/trace/trace_reader.h"
#include "apps/pipeline/replay_gains.h"
#include "core/system/parallel.h"
#include "models/read_model.h"

namespace idealloc {
namespace {

bool has_onnx_settings(const Settings& settings) {
  return !settings.reading.dimensions.empty() || !settings.reading.shapes.empty();
}

Table table_of(Content content, const Settings& settings) {
  if (Table* table = std::get_if<Table>(&content)) return std::move(*table);
  auto& file = std::get<ModelFile>(content);
  if (file.format == ModelFile::Format::Tflite && has_onnx_settings(settings))
    throw Error(file.name +
                ": --dim and --shape are for ONNX. Convert this model with fixed input sizes");
  if (file.format != ModelFile::Format::Tflite && settings.model.split)
    throw Error(file.name + ": --split rewrites a model, and can do so only for TFLite");
  std::string source = std::move(file.source);
  Table table = read_model(std::move(file), settings.model);
  table.model_source = std::move(source);
  table.is_for_splitting = settings.model.split;
  return table;
}

Table read_unadjusted(const std::string& path, const Settings& settings) {
  ReadOptions options = settings.reading;
  options.threads = settings.planner.threads;
  return table_of(read_content(path, options), settings);
}

void adjust_sparing(Table& table, const Settings& settings,
                    const std::function<bool(JobIndex)>& must_stay) {
  // A trace's lifetimes are not open to interpretation; the setting says how to write them.
  if (table.trace && settings.reading.semantics) table.set_semantics(*settings.reading.semantics);
  if (table.trace && settings.min_size > 0)
    table.replay.shares_pages_with_smaller |=
        shares_pages_with_smaller(table.jobs(), settings.min_size);
  if (settings.min_size > 0) table.drop_smaller_than(settings.min_size, must_stay);
  if (settings.alignment) table.align_all(*settings.alignment);
  if (settings.start_address) table.set_start_address(*settings.start_address);
}

// It keeps the small buffers that the input keeps, which are pinned there.
void adjust_plan(Table& plan, const Table& input, const Settings& settings) {
  RowMatcher row_in_input(plan, input);
  adjust_sparing(plan, settings, [&](JobIndex row) {
    return !input.offsets.empty() && row_in_input(row) != kNoRow;
  });
  if (!plan.has(Role::StartAddress)) plan.problem.start_address = input.problem.start_address;
}

}  // namespace

// Another buffer could be put on a pinned one that was left out.
void adjust(Table& table, const Settings& settings) {
  adjust_sparing(table, settings,
                 [&](JobIndex row) { return !settings.ignore_offsets && table.has_offset(row); });
}

Table read(const std::string& path, const Settings& settings, OffsetsAre offsets) {
  Table table = read_unadjusted(path, settings);
  if (offsets == OffsetsAre::APlanIfComplete && settings.min_size > 0 &&
      std::ranges::count(table.offsets, kNoOffset) == 0) {
    adjust_sparing(table, settings, [](JobIndex) { return false; });
  } else {
    adjust(table, settings);
  }
  return table;
}

std::variant<std::string, Table> read_baseline(const std::string& path, const Settings& settings) {
  Input input = open_file(path, settings.reading.progress);
  if (!is_trace(input)) input = expanded(std::move(input));
  // These keys tell it from a table in JSON. Without its zero bytes, UTF-16 has them too.
  std::string start(is_trace(input) ? "" : input.peek(16 << 20));
  std::erase_if(start, [](char c) { return c == '\0' || c == ' '; });
  if (start.find("\"valid\":") != std::string::npos &&
      start.find("\"faults\":") != std::string::npos)
    return unfenced(as_text(std::move(input))).rest();
  Table table = table_of(read_content(std::move(input), settings.reading, path), settings);
  adjust_sparing(table, settings, [](JobIndex) { return false; });
  return table;
}

Table read_bytes(const std::string& name, std::string_view bytes, const Settings& settings) {
  Table table = table_of(read_content(open_bytes(name, bytes), settings.reading, ""), settings);
  adjust(table, settings);
  return table;
}

std::pair<Table, Table> read_input_and_plan(const std::string& input, const std::string& plan,
                                            const Settings& settings) {
  Settings quiet = settings;
  quiet.reading.progress = {};
  // Two readers of one pipe would each get parts of it.
  auto other = in_background(input == plan ? 1 : 0, [&] { return read(input, quiet); });
  Table second = read_unadjusted(plan, settings);
  Table first = other.get();
  adjust_plan(second, first, settings);
  // A plan has its input's columns, of which once is enough to hear.
  std::erase_if(second.notes, [&](const std::string& note) {
    return note.starts_with(second.name) &&
           std::ranges::count(first.notes, first.name + note.substr(second.name.size())) > 0;
  });
  return {std::move(first), std::move(second)};
}

Table read_plan_of(const Table& input, const std::string& path, const Settings& settings) {
  Table plan = read_unadjusted(path, settings);
  adjust_plan(plan, input, settings);
  return plan;
}

void require_model_for_settings(const Table& table, const Settings& settings) {
  const ModelChoices& model = settings.model;
  if (model.max_extra_work && !model.split) throw Error("--max-extra-work needs --split");
  if (table.model || !(model.split || model.reuse || model.kernels || model.reorder ||
                       model.keep_inputs || has_onnx_settings(settings)))
    return;
  throw Error(
      table.name +
      ": --reuse, --kernels, --keep-inputs, --reorder, --split, --dim and --shape are for models, "
      "and this is none");
}

}  // namespace idealloc
