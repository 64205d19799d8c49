#include "adapter/write.h"

#include <filesystem>

#include "adapter/formats/c_array.h"
#include "adapter/formats/c_header.h"
#include "adapter/formats/csv.h"
#include "adapter/formats/json.h"
#include "adapter/formats/replay_writer.h"
#include "adapter/read.h"
#include "adapter/streams/encoding.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

struct Format {
  std::string_view extension;
  CheckedOutput::Use use;
  void (*write)(CheckedOutput&);
};

// The last is for any other name.
constexpr std::array<Format, 7> kFormats{{
    {".tflite", CheckedOutput::Use::Run,
     [](CheckedOutput& output) { output.write(*output.table().runtime.tflite); }},
    {".replay", CheckedOutput::Use::Run, write_replay},
    {".h", CheckedOutput::Use::Run, write_c_header},
    {".hpp", CheckedOutput::Use::Run, write_c_header},
    {".json", CheckedOutput::Use::Table, write_json},
    {".tsv", CheckedOutput::Use::Table, [](CheckedOutput& output) { write_csv(output, '\t'); }},
    {"", CheckedOutput::Use::Table, [](CheckedOutput& output) { write_csv(output, ','); }},
}};

// A table under such a name would be taken for something else, or replace it.
constexpr std::string_view kOtherExtensions =
    ".c .cc .cpp .cxx .hh .hxx .inc .ino .py .rs .js .ld .o .so .elf .hex .bin "
    ".tfl .lite .pte .pt .pth .pb .pbtxt .pprof .h5 .safetensors .gguf .mlir "
    ".pkl .pickle .npy .npz .parquet .arrow .feather .db .sqlite .xls .xlsx .ods "
    ".xml .yaml .yml .toml .jsonl .ndjson .md .html .htm .svg .png .jpg .pdf .folded "
    ".zip .tar .tgz .bz2 .xz .lz4 .br .7z .gz .zst";

// A header is the table of offsets, unless the model came as an array.
bool is_source(const Table& table, const Output& output) {
  return table.runtime.tflite &&
         (table.model_source.empty() ? is_c_source_name(output.path()) : is_c_name(output.path()));
}

std::vector<std::string> write_source(const CheckedTable& checked, Output& output) {
  const Table& table = checked.table();
  ModelSource source = with_model(output.name(), source_for(table, output), *table.runtime.tflite);
  CheckedOutput(checked, CheckedOutput::Use::Run, output).write(source.text);
  output.commit();
  return std::move(source.notes);
}

}  // namespace

bool holds_model(const Table& table, const Output& output) {
  return output.has_extension(".tflite") || is_source(table, output);
}

std::string source_for(const Table& table, const Output& output) {
  if (!is_source(table, output)) return "";
  if (!table.model_source.empty()) return table.model_source;
  std::error_code ignored;
  if (std::filesystem::is_regular_file(output.path(), ignored)) {
    std::string old = as_text(expanded(open_file(output.path()))).rest();
    if (has_model_array(old)) return old;
  }
  return blank_model_source(without_compression(output.path()));
}

bool is_replay(const Output& output) { return output.has_extension(".replay"); }

void check_format(const Table& table, const Output& output, bool will_have_memories) {
  const auto refuse = [&](const std::string& cause) { throw Error(output.name() + ": " + cause); };
  const std::string plain = without_compression(output.path());
  const bool is_model = holds_model(table, output);
  if (table.is_for_splitting && !is_model)
    refuse("--split makes a new model, so the output must be a .tflite file, or a .cc, .cpp or .c");
  if (is_model && (will_have_memories || table.has(Role::Pool)))
    refuse("a TFLite model has one arena. With several memories, write .csv, .json or .h");
  if (is_model && !table.runtime.tflite)
    refuse("a .tflite file can only be written from one, and " + table.name + " is none");
  if (output.has_extension(".onnx") || output.has_extension(".ort"))
    refuse("ONNX has no place for a plan. Write it as .csv, .json or .h");
  const std::string extension = extension_of(output.path());
  if (!is_model && is_among(extension, kOtherExtensions)) {
    if (table.runtime.tflite)
      refuse("idealloc does not write a model as " + extension +
             ". Name it .tflite, .cc, .cpp or .c");
    refuse("idealloc does not write a table as " + extension +
           ". Name it .csv, .tsv, .json or .h, with .zst or .gz to compress it");
  }
  if (!is_replay(output)) return;
  require_trace(table);
  if (plain != output.path())
    refuse("a plan to run on is read in place, so it cannot be compressed");
}

std::vector<std::string> write_table(const CheckedTable& checked, Output& output) {
  const Table& table = checked.table();
  check_format(table, output);
  if (is_replay(output) && !table.has(Role::Offset))
    throw Error(output.name() + ": a plan to run on is made by idealloc-plan");
  if (is_source(table, output)) return write_source(checked, output);
  const Format& format = *std::ranges::find_if(
      kFormats, [&](const Format& one) { return output.has_extension(one.extension); });
  CheckedOutput checked_output(checked, format.use, output);
  format.write(checked_output);
  output.commit();
  std::vector<std::string> warning = checked.faults();
  if (!warning.empty())
    warning.push_back(output.name() +
                      ": warning: the plan in it is not valid, and nothing should run on it");
  if (table.runtime.tflite && is_c_name(output.path())) {
    warning.push_back(
        output.name() +
        ": note: this is a table of offsets. It holds no model, and TFLite Micro does not load one "
        "in its ARENA_SIZE. For firmware, write a .cc file, with --setup");
  }
  return warning;
}

}  // namespace idealloc
