#pragma once

// The header that a firmware needs beside a model: an arena's size, and a resolver.

#include <string>
#include <vector>

#include "adapter/streams/output.h"
#include "adapter/table/table.h"

namespace idealloc {

// Without commit(), an existing file stays as it was. Every failure throws Error.
class SetupHeader {
 public:
  // It goes with the table's model, as that will be written to `model_output`. It refuses a model
  // that TFLite Micro cannot run, and to replace any of `inputs`.
  SetupHeader(const std::string& path, const Table& table, const Output& model_output,
              const std::vector<std::string>& inputs);

  // The table is that of the model as it is written.
  void commit(const Table& table);

 private:
  Output output_;
  std::string model_name_;
  std::string declaration_;  // Of the model's array, if no header of the user's has one.
};

}  // namespace idealloc
