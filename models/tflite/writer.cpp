// Building the file anew would lose whatever the schema does not know. So the old bytes stay, and
// a new root goes before them. Offsets in a FlatBuffer are relative, and so still hold.
//
//     | new root, its lists of buffers and metadata, the plan | padding | the old file |
#include <fmt/format.h>

#include <cstring>
#include <map>

#include "models/tflite/file.h"
#include "models/tflite/plan_metadata.h"
#include "models/tflite/tflite.h"

namespace idealloc {
namespace tflite {
namespace {

using flatbuffers::FieldIndexToOffset;
using flatbuffers::uoffset_t;
using flatbuffers::voffset_t;

constexpr voffset_t kKnownRootFields = 10;
constexpr std::size_t kLeastShift = 64;
constexpr std::size_t kPage = 4096;

struct Entry {
  std::string_view name;
  std::string data;
};

template <typename Number>
void put(std::string& bytes, std::size_t position, Number number) {
  std::memcpy(&bytes[position], &number, sizeof number);
}

const flatbuffers::Table& raw(const void* table) {
  return *static_cast<const flatbuffers::Table*>(table);
}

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

// The few positions that count from the start of the file.
void shift_starts(const File& file, std::size_t shift, std::string& bytes) {
  const auto shift_field = [&](const void* table, voffset_t field, std::uint64_t start) {
    if (start > 1) put(bytes, file.position_of(raw(table).GetAddressOf(field)), start + shift);
  };
  for (const fb::Buffer* buffer : items(file.root().buffers()))
    shift_field(buffer, fb::Buffer::VT_START, buffer->start());
  for (const fb::Subgraph* subgraph : items(file.root().subgraphs())) {
    for (const fb::Operator* op : items(subgraph->operators()))
      shift_field(op, fb::Operator::VT_CUSTOM_START, op->custom_start());
  }
}

// The greatest power of two, up to a page, that divides the positions of all weights.
std::size_t alignment_of_weights(const File& file) {
  std::size_t positions = 0;
  for (const fb::Subgraph* subgraph : items(file.root().subgraphs())) {
    for (const fb::Tensor* tensor : items(subgraph->tensors())) {
      const std::string_view data = tensor->buffer() > 0 ? file.data_of(tensor->buffer()) : "";
      if (!data.empty()) positions |= file.position_of(data.data());
    }
  }
  return std::clamp(positions & -positions, kLeastShift, kPage);
}

// Writes front to back, where FlatBuffers' builder goes back to front and cannot point outside.
class Preface {
 public:
  Preface(const File& file, std::span<const Entry> entries) : file_(file) {
    const std::size_t root_slot = add(uoffset_t{0});
    bytes_ += fb::ModelIdentifier();
    add_root(root_slot);

    const auto buffers = items(file.root().buffers());
    // Buffer 0 stands for "no data".
    const std::size_t first_own = std::max<std::size_t>(buffers.size(), 1);
    const std::size_t buffer_slots =
        add_list(field(fb::Model::VT_BUFFERS), buffers, first_own + entries.size());
    if (buffers.empty()) add_table(buffer_slots, 0);

    auto metadata = items(file.root().metadata());
    std::erase_if(metadata, [&](const fb::Metadata* old) {
      return std::ranges::count(entries, text_of(old->name()), &Entry::name) > 0;
    });
    const std::size_t metadata_slots =
        add_list(field(fb::Model::VT_METADATA), metadata, metadata.size() + entries.size());
    for (std::size_t at = 0; at < entries.size(); ++at) {
      add_bytes(add_table(buffer_slots + kWord * (first_own + at), 1), entries[at].data);
      const std::size_t fields = add_table(metadata_slots + kWord * (metadata.size() + at), 2);
      put(bytes_, fields + kWord, static_cast<std::uint32_t>(first_own + at));
      add_bytes(fields, entries[at].name);
    }
  }

  std::string finish(std::size_t alignment) {
    pad(alignment);
    for (const auto& [slot, old] : into_old_)
      put(bytes_, slot, static_cast<uoffset_t>(bytes_.size() + old - slot));
    for (const auto& [slot, old] : unknown_fields_) {
      const std::size_t distance = bytes_.size() + old - root_;
      if (distance > UINT16_MAX - sizeof(std::uint64_t)) {
        throw Error(
            "the model has fields newer than this program, which cannot be kept with so many "
            "tensors");
      }
      put(bytes_, slot, static_cast<voffset_t>(distance));
      put(bytes_, root_vtable_ + sizeof(voffset_t),
          static_cast<voffset_t>(distance + sizeof(std::uint64_t)));
    }
    return std::move(bytes_);
  }

 private:
  static constexpr std::size_t kWord = 4;

  template <typename Number>
  std::size_t add(Number number) {
    bytes_.append(reinterpret_cast<const char*>(&number), sizeof number);
    return bytes_.size() - sizeof number;
  }

  void pad(std::size_t alignment, std::size_t ahead = 0) {
    bytes_.append(-(bytes_.size() + ahead) % alignment, '\0');
  }
  void point_here(std::size_t slot) {
    put(bytes_, slot, static_cast<uoffset_t>(bytes_.size() - slot));
  }

  // Of fields that are each one word. Returns the first one's position.
  std::size_t add_table(std::size_t slot, std::size_t fields) {
    pad(kWord);
    const std::size_t vtable = add(FieldIndexToOffset(static_cast<voffset_t>(fields)));
    add(static_cast<voffset_t>(kWord * (fields + 1)));
    for (std::size_t at = 0; at < fields; ++at) add(static_cast<voffset_t>(kWord * (at + 1)));
    pad(kWord);
    point_here(slot);
    const std::size_t table = add(static_cast<std::int32_t>(bytes_.size() - vtable));
    bytes_.append(kWord * fields, '\0');
    return table + kWord;
  }

  // As a string, and as a buffer's data.
  void add_bytes(std::size_t slot, std::string_view content) {
    pad(kTensorAlignment, kWord);
    point_here(slot);
    add(static_cast<uoffset_t>(content.size()));
    bytes_.append(content).push_back('\0');
  }

  // It starts with the old tables. Returns the first slot's position.
  template <typename Table>
  std::size_t add_list(std::size_t slot, const std::vector<const Table*>& old, std::size_t size) {
    pad(kWord);
    point_here(slot);
    const std::size_t first = add(static_cast<uoffset_t>(size)) + kWord;
    for (const Table* table : old) into_old_[add(uoffset_t{0})] = file_.position_of(table);
    bytes_.append(kWord * (size - old.size()), '\0');
    return first;
  }

  std::size_t field(voffset_t offset) const { return root_ + kWord * (offset / 2 - 1); }

  // A field of unknown type cannot be copied, so the new vtable points at it where it is.
  void add_root(std::size_t slot) {
    const flatbuffers::Table& old = raw(&file_.root());
    const std::size_t old_size = flatbuffers::ReadScalar<voffset_t>(old.GetVTable());
    const std::size_t size =
        std::max<std::size_t>(old_size, FieldIndexToOffset(fb::Model::VT_METADATA / 2 - 1));
    if (size > UINT16_MAX / 4)
      throw Error("the model is damaged: its root has thousands of fields");
    root_vtable_ = bytes_.size();
    root_ = add_table(slot, size / 2 - 2) - kWord;
    put(bytes_, field(fb::Model::VT_VERSION), file_.root().version());
    for (voffset_t at = fb::Model::VT_CODES; at < size; at += sizeof(voffset_t)) {
      if (at == fb::Model::VT_BUFFERS || at == fb::Model::VT_METADATA) continue;
      if (!old.CheckField(at)) {
        put(bytes_, root_vtable_ + at, voffset_t{0});
      } else if (at < FieldIndexToOffset(kKnownRootFields)) {
        into_old_[field(at)] = file_.position_of(old.GetPointer<const void*>(at));
      } else {
        unknown_fields_.emplace_back(root_vtable_ + at, file_.position_of(old.GetAddressOf(at)));
      }
    }
    std::ranges::sort(unknown_fields_, {}, &std::pair<std::size_t, std::size_t>::second);
  }

  const File& file_;
  std::string bytes_;
  std::size_t root_vtable_ = 0;
  std::size_t root_ = 0;
  // Slots here, and positions in the old file.
  std::map<std::size_t, std::size_t> into_old_;
  std::vector<std::pair<std::size_t, std::size_t>> unknown_fields_;
};

std::string with_plan(const Model& model) {
  const File file(*model.tflite);
  std::string bytes = *model.tflite;
  put_operators_in_order(file, model.graph, bytes);
  const std::string offsets = encode_offsets(model);
  const std::array<Entry, 2> entries{
      {{kRecordName, encode_record(model.options, offsets)}, {kOffsetsName, offsets}}};
  const auto has_room = [&](const Entry& entry) {
    return file.metadata(entry.name).value_or("").size() == entry.data.size();
  };
  if (std::ranges::all_of(entries, has_room)) {
    for (const auto& [name, data] : entries)
      bytes.replace(file.position_of(file.metadata(name)->data()), data.size(), data);
    return bytes;
  }
  const std::string preface = Preface(file, entries).finish(alignment_of_weights(file));
  shift_starts(file, preface.size(), bytes);
  return preface + bytes;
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
