// Puts a plan into a model's file.
#include "models/tflite/plan_metadata.h"
#include "models/tflite/preface.h"
#include "models/tflite/tflite.h"

namespace idealloc {
namespace tflite {
namespace {

using flatbuffers::uoffset_t;

void put_operators_in_order(const File& file, const Graph& graph, std::string& bytes) {
  for (uoffset_t index = 0; index < graph.subgraphs.size(); ++index) {
    const auto* list = file.root().subgraphs()->Get(index)->operators();
    std::size_t slot = list != nullptr ? file.position_of(list->Data()) : 0;
    for (const Operator& op : graph.subgraphs[index].operators) {
      put(bytes, slot,
          static_cast<uoffset_t>(file.position_of(list->Get(op.place_in_file)) - slot));
      slot += sizeof(uoffset_t);
    }
  }
}

std::string with_plan(const Model& model) {
  const File file(*model.tflite);
  std::string bytes = *model.tflite;
  put_operators_in_order(file, model.graph, bytes);
  const std::string offsets = encode_offsets(model);
  const std::array<MetadataEntry, 2> entries{
      {{kRecordName, encode_record(model.options, offsets)}, {kOffsetsName, offsets}}};
  const auto has_room = [&](const MetadataEntry& entry) {
    return file.metadata(entry.name).value_or("").size() == entry.data.size();
  };
  if (std::ranges::all_of(entries, has_room)) {
    for (const auto& [name, data] : entries)
      bytes.replace(file.position_of(file.metadata(name)->data()), data.size(), data);
    return bytes;
  }
  Preface preface(file);
  preface.set_data({}, entries);
  return preface.put_before(std::move(bytes));
}

}  // namespace
}  // namespace tflite

std::string write_tflite(const Model& model) try {
  if (!model.has_plan() && !tflite::File(*model.tflite).metadata(tflite::kOffsetsName))
    return *model.tflite;
  return tflite::with_plan(model);
} catch (const Error& error) {
  throw Error(model.name + ": " + error.what());
}

}  // namespace idealloc
