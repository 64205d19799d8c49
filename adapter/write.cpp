#include "adapter/write.h"

#include "adapter/c_header/c_header.h"
#include "adapter/csv/csv.h"
#include "adapter/json/json.h"
#include "adapter/model/model_table.h"
#include "core/text.h"

namespace idealloc {

void check_format(const Table& table, const Output& output) {
  if (!lower_case(without_compression(output.path())).ends_with(".tflite")) return;
  if (!table.model || !table.model->model.tflite) {
    throw Error(output.path() + ": a .tflite file can only be written from one, and " + table.name +
                " is none");
  }
}

void write_table(Table& table, Output& output) {
  check_format(table, output);
  const std::string name = lower_case(without_compression(output.path()));
  if (name.ends_with(".tflite")) {
    output.write(*table.model->model.tflite);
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
