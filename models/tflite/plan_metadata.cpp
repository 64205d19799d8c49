#include "models/tflite/plan_metadata.h"

#include <fmt/format.h>
#include <zlib.h>

#include <bit>
#include <cmath>
#include <cstring>
#include <span>

#include "core/text/text.h"

namespace idealloc::tflite {
namespace {

static_assert(std::endian::native == std::endian::little);
using Words = std::vector<std::int32_t>;

constexpr std::size_t kWordsBeforeOffsets = 3;
constexpr std::int32_t kOffsetsVersion = 1;
constexpr std::int32_t kRecordVersion = 2;
constexpr std::int32_t kSplitVersion = 1;
constexpr double kUnitsOfWork = 10'000;

Words words_of(std::string_view bytes) {
  Words words(bytes.size() / sizeof(std::int32_t));
  if (!words.empty()) std::memcpy(words.data(), bytes.data(), words.size() * sizeof words[0]);
  return words;
}

std::int32_t checksum_of(std::string_view bytes) {
  return static_cast<std::int32_t>(
      crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

}  // namespace

std::string encode_offsets(const Model& model) {
  Words words{kOffsetsVersion, static_cast<std::int32_t>(model.graph.subgraphs.size()),
              static_cast<std::int32_t>(model.offsets.size())};
  for (TensorIndex tensor = 0; tensor < model.offsets.size(); ++tensor) {
    const Bytes offset = model.offsets[tensor];
    if (offset != kNoOffset && offset + model.graph.tensors[tensor].size() > INT32_MAX)
      throw Error("the plan needs 2 GiB or more, which TFLite Micro cannot address");
    words.push_back(static_cast<std::int32_t>(offset));
  }
  return std::string(raw_bytes(words));
}

// TFLite Micro looks at neither the version nor the number of subgraphs, and tools differ in both.
std::vector<Bytes> decode_offsets(std::string_view entry, const Graph& graph,
                                  std::string_view way_out) {
  const auto refuse = [&](const std::string& cause) {
    throw Error("its offline plan is damaged: " + cause + ". " + std::string(way_out));
  };
  const Words words = words_of(entry);
  const std::size_t tensors = graph.tensors.size();
  if (words.size() >= kWordsBeforeOffsets && words[2] != static_cast<std::int64_t>(tensors))
    refuse(fmt::format("it is for {} tensors, and the model has {}", words[2], tensors));
  if (words.size() < kWordsBeforeOffsets + tensors) refuse("it is cut short");
  std::vector<Bytes> offsets(words.begin() + kWordsBeforeOffsets, words.end());
  offsets.resize(tensors);
  for (TensorIndex tensor = 0; tensor < tensors; ++tensor) {
    if (offsets[tensor] < kNoOffset) {
      refuse(fmt::format("tensor {} has the offset {}", in_quotes(graph.tensors[tensor].name),
                         offsets[tensor]));
    }
  }
  return offsets;
}

std::string encode_record(const ModelOptions& options, std::string_view offsets_entry) {
  const Words words{kRecordVersion,
                    checksum_of(offsets_entry),
                    static_cast<std::int32_t>(options.reuse),
                    static_cast<std::int32_t>(options.kernels),
                    options.reorder,
                    options.keep_inputs};
  return std::string(raw_bytes(words));
}

std::optional<PlanRecord> decode_record(std::string_view entry, std::string_view offsets_entry) {
  const Words words = words_of(entry);
  if (words.size() != 6 || words[0] < 1 || words[0] > kRecordVersion ||
      words[1] != checksum_of(offsets_entry) ||
      static_cast<std::size_t>(words[2]) >= kReuseNames.size() ||
      static_cast<std::size_t>(words[3]) >= kKernelsNames.size())
    return {};
  PlanRecord record{
      {static_cast<Reuse>(words[2]), static_cast<Kernels>(words[3]), words[4] != 0, words[5] != 0},
      words[0] == 1};
  // In version 1, "reference" was also what a user got who named no kernels.
  if (record.is_early && record.options.kernels == Kernels::Reference)
    record.options.kernels = Kernels::All;
  return record;
}

std::string encode_split(const SplitRecord& record) {
  const auto units_of = [](double work) {
    return static_cast<std::int32_t>(std::lround(work * kUnitsOfWork));
  };
  Words words{kSplitVersion, units_of(record.extra_work)};
  for (const auto& [work, arena] : record.curve) {
    words.insert(words.end(),
                 {units_of(work), static_cast<std::int32_t>(std::min<Bytes>(arena, INT32_MAX))});
  }
  return std::string(raw_bytes(words));
}

std::optional<SplitRecord> decode_split(std::string_view entry) {
  const Words words = words_of(entry);
  if (words.size() < 4 || words[0] != kSplitVersion ||
      std::ranges::min(std::span(words).subspan(2)) < 0)
    return {};
  SplitRecord record{words[1] / kUnitsOfWork};
  for (std::size_t at = 2; at + 1 < words.size(); at += 2)
    record.curve.push_back({words[at] / kUnitsOfWork, words[at + 1]});
  return record;
}

}  // namespace idealloc::tflite
