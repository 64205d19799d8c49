#include "adapter/write.h"

#include "adapter/c_header/c_header.h"
#include "adapter/csv/csv.h"
#include "adapter/json/json.h"
#include "adapter/replay/loops.h"
#include "adapter/replay/replay_writer.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

struct Format {
  std::string_view extension;
  Sheet::Use use;
  void (*write)(Sheet&);
};

// The last is for any other name.
constexpr std::array<Format, 7> kFormats{{
    {".tflite", Sheet::Use::Run, [](Sheet& sheet) { sheet.write(*sheet.table().model->tflite); }},
    {".replay", Sheet::Use::Run, write_replay},
    {".h", Sheet::Use::Run, write_c_header},
    {".hpp", Sheet::Use::Run, write_c_header},
    {".json", Sheet::Use::Table, write_json},
    {".tsv", Sheet::Use::Table, [](Sheet& sheet) { write_csv(sheet, '\t'); }},
    {"", Sheet::Use::Table, [](Sheet& sheet) { write_csv(sheet, ','); }},
}};

}  // namespace

bool is_replay(const Output& output) {
  return lower_case(without_compression(output.path())).ends_with(".replay");
}

void check_format(const Table& table, const Output& output) {
  const auto refuse = [&](const std::string& cause) { throw Error(output.path() + ": " + cause); };
  const std::string plain = without_compression(output.path());
  if (lower_case(plain).ends_with(".tflite") && (!table.model || !table.model->tflite))
    refuse("a .tflite file can only be written from one, and " + table.name + " is none");
  if (lower_case(plain).ends_with(".onnx") || lower_case(plain).ends_with(".ort"))
    refuse("ONNX has no place for a plan. Write it as .csv, .json or .h");
  if (!is_replay(output)) return;
  require_trace(table);
  if (plain != output.path())
    refuse("a plan to run on is read in place, so it cannot be compressed");
}

std::vector<std::string> write_table(const CheckedTable& checked, Output& output) {
  const Table& table = checked.table();
  check_format(table, output);
  if (is_replay(output) && !table.has(Role::Offset))
    throw Error(output.path() + ": a plan to run on is made by idealloc-plan");
  const std::string name = lower_case(without_compression(output.path()));
  const Format& format = *std::ranges::find_if(
      kFormats, [&](const Format& one) { return name.ends_with(one.extension); });
  Sheet sheet(checked, format.use, output);
  format.write(sheet);
  output.commit();
  std::vector<std::string> warning = checked.faults();
  if (!warning.empty())
    warning.push_back(output.path() +
                      ": warning: the plan in it is not valid, and nothing should run on it");
  return warning;
}

}  // namespace idealloc
