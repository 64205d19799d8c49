#include "adapter/write.h"

#include "adapter/c_header/c_header.h"
#include "adapter/csv/csv.h"
#include "adapter/json/json.h"
#include "adapter/model/model_table.h"
#include "adapter/replay/loops.h"
#include "adapter/replay/replay_writer.h"
#include "core/text.h"

namespace idealloc {

bool is_replay(const Output& output) {
  return lower_case(without_compression(output.path())).ends_with(".replay");
}

void check_format(const Table& table, const Output& output) {
  const auto refuse = [&](const std::string& cause) { throw Error(output.path() + ": " + cause); };
  const std::string plain = without_compression(output.path());
  if (lower_case(plain).ends_with(".tflite") && (!table.model || !table.model->model.tflite))
    refuse("a .tflite file can only be written from one, and " + table.name + " is none");
  if (!is_replay(output)) return;
  require_trace(table);
  if (plain != output.path())
    refuse("a plan to run on is read in place, so it cannot be compressed");
}

void write_table(Table& table, Output& output) {
  check_format(table, output);
  const std::string name = lower_case(without_compression(output.path()));
  if (name.ends_with(".tflite")) {
    output.write(*table.model->model.tflite);
  } else if (is_replay(output)) {
    if (!table.has(Role::Offset))
      throw Error(output.path() + ": a plan to run on is made by idealloc-plan");
    write_replay(table, output);
  } else if (name.ends_with(".json")) {
    write_json(table, output);
  } else if (name.ends_with(".h") || name.ends_with(".hpp")) {
    write_c_header(table, output);
  } else {
    write_csv(table, name.ends_with(".tsv") ? '\t' : ',', output);
  }
  output.commit();
}

}  // namespace idealloc
