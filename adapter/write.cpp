#include "adapter/write.h"

#include "adapter/c_header/c_header.h"
#include "adapter/csv/csv.h"
#include "adapter/json/json.h"
#include "core/text.h"

namespace idealloc {

void write_table(Table& table, Output& output) {
  const std::string name = lower_case(without_compression(output.path()));
  if (name.ends_with(".json")) {
    write_json(table, output);
  } else if (name.ends_with(".h") || name.ends_with(".hpp")) {
    write_c_header(table, output);
  } else {
    write_csv(table, name.ends_with(".tsv") ? '\t' : ',', output);
  }
  output.commit();
}

}  // namespace idealloc
