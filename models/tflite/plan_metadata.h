// The entries of a model's metadata that hold a plan. All are lists of 32-bit words.
#pragma once

#include "models/arena/model.h"

namespace idealloc::tflite {

// TFLite Micro's: a version, the number of subgraphs, the number of tensors, and their offsets.
inline constexpr std::string_view kOffsetsName = "OfflineMemoryAllocation";
// Ours: a version, the CRC-32 of that entry, and the options.
inline constexpr std::string_view kRecordName = "idealloc";
// Ours, in a split model: a version, the extra work, then the work and the arena of each point of
// the curve. Work is in hundredths of a percent.
inline constexpr std::string_view kSplitName = "idealloc.split";

// Both throw Error. `way_out` is the advice that ends the message.
std::string encode_offsets(const Model& model);
std::vector<Bytes> decode_offsets(std::string_view entry, const Graph& graph,
                                  std::string_view way_out);

struct PlanRecord {
  ModelOptions options;
  bool is_early;  // Of version 1.
};

std::string encode_record(const ModelOptions& options, std::string_view offsets_entry);
// Nothing if it is of a later version, or if another tool has since replaced the offsets.
std::optional<PlanRecord> decode_record(std::string_view entry, std::string_view offsets_entry);

std::string encode_split(const SplitRecord& record);
// Nothing if it is of a later version.
std::optional<SplitRecord> decode_split(std::string_view entry);

}  // namespace idealloc::tflite
