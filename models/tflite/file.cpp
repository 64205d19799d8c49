#include "models/tflite/file.h"

#include <fmt/format.h>

#include "core/text/text.h"

namespace idealloc::tflite {

File::File(std::string_view bytes) : bytes_(bytes) {
  constexpr std::uint32_t kVersion = 3;
  if (bytes.size() >= FLATBUFFERS_MAX_BUFFER_SIZE)
    throw Error("the model has 2 GiB or more, which TFLite Micro cannot read");
  flatbuffers::Verifier check = verifier();
  if (bytes.size() < 16 || !fb::VerifyModelBuffer(check)) {
    throw Error(fmt::format(
        "the model is damaged or cut short: its tables do not fit together within its {}",
        counted(bytes.size(), "byte")));
  }
  if (root().version() != kVersion) {
    throw Error(fmt::format("the model has schema version {}, and only {} is known",
                            root().version(), kVersion));
  }
  for (const fb::Buffer* buffer : items(root().buffers()))
    check_range(buffer->start(), buffer->size());
  for (const fb::Subgraph* subgraph : items(root().subgraphs())) {
    for (const fb::Operator* op : items(subgraph->operators()))
      check_range(op->custom_start(), op->custom_size());
  }
}

flatbuffers::Verifier File::verifier() const {
  return {reinterpret_cast<const std::uint8_t*>(bytes_.data()), bytes_.size()};
}

void File::check_range(std::uint64_t start, std::uint64_t size) const {
  if (start > 1 && (start > bytes_.size() || size > bytes_.size() - start)) {
    throw Error(fmt::format("the model is cut short: it has {}, but names {} at {}",
                            counted(bytes_.size(), "byte"), grouped(size), grouped(start)));
  }
}

const fb::Buffer& File::buffer(std::uint32_t index) const {
  if (root().buffers() == nullptr || index >= root().buffers()->size())
    throw Error(fmt::format("the model is damaged: there is no buffer {}", index));
  return *root().buffers()->Get(index);
}

std::string_view File::data_of(std::uint32_t index) const {
  const fb::Buffer& stored = buffer(index);
  if (stored.start() > 1) return bytes_.substr(stored.start(), stored.size());
  if (stored.data() == nullptr) return {};
  return bytes_.substr(position_of(stored.data()->data()), stored.data()->size());
}

std::optional<std::string_view> File::metadata(std::string_view name) const {
  std::optional<std::string_view> last;
  for (const fb::Metadata* entry : items(root().metadata())) {
    if (text_of(entry->name()) == name) last = data_of(entry->buffer());
  }
  return last;
}

}  // namespace idealloc::tflite
