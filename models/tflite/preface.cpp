#include "models/tflite/preface.h"

#include "core/text/text.h"
#include "models/graph/graph.h"

namespace idealloc::tflite {
namespace {

using flatbuffers::uoffset_t;
using flatbuffers::voffset_t;

constexpr std::size_t kWord = sizeof(uoffset_t);
constexpr std::size_t kLeastShift = 64;
constexpr std::size_t kPage = 4096;
constexpr voffset_t kFirstField = 4;

const flatbuffers::Table& raw(const void* table) {
  return *static_cast<const flatbuffers::Table*>(table);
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

}  // namespace

template <typename Number>
std::size_t Preface::add(Number number) {
  bytes_.append(reinterpret_cast<const char*>(&number), sizeof number);
  return bytes_.size() - sizeof number;
}

Preface::Preface(const File& file) : file_(file) {
  const Slot slot = add(uoffset_t{0});
  bytes_ += fb::ModelIdentifier();
  root_ =
      copy_table(slot, &file.root(), "nppppppppp", {fb::Model::VT_BUFFERS, fb::Model::VT_METADATA});
}

void Preface::pad(std::size_t alignment, std::size_t ahead) {
  bytes_.append(-(bytes_.size() + ahead) % alignment, '\0');
}

void Preface::set(Slot slot, std::uint32_t number) { put(bytes_, slot, number); }

void Preface::point_here(Slot slot) {
  into_old_.erase(slot);
  set(slot, static_cast<uoffset_t>(bytes_.size() - slot));
}

void Preface::point_at_old(Slot slot, const void* part) {
  into_old_[slot] = file_.position_of(part);
}

Preface::Slots Preface::add_table(Slot slot, const std::vector<voffset_t>& fields) {
  std::vector<voffset_t> vtable(2);
  for (const voffset_t field : fields) {
    vtable.resize(std::max<std::size_t>(vtable.size(), field / 2 + 1));
    vtable[field / 2] = static_cast<voffset_t>(kWord * (field / 2 - 1));
  }
  const std::size_t words = vtable.size() - 2;
  vtable[0] = static_cast<voffset_t>(sizeof(voffset_t) * vtable.size());
  vtable[1] = static_cast<voffset_t>(kWord * (words + 1));
  pad(sizeof(voffset_t));
  const auto [shared, is_new] = vtables_.try_emplace(std::string(raw_bytes(vtable)), bytes_.size());
  if (is_new) bytes_ += shared->first;
  pad(kWord);
  point_here(slot);
  const std::size_t table = add(static_cast<std::int32_t>(bytes_.size() - shared->second));
  bytes_.append(kWord * words, '\0');
  return {table + kWord};
}

Preface::Slots Preface::copy_table(Slot slot, const void* old, std::string_view kinds,
                                   const std::vector<voffset_t>& wanted) {
  const auto size = flatbuffers::ReadScalar<voffset_t>(raw(old).GetVTable());
  if (size > UINT16_MAX / 4) throw Error("the model is damaged: a table has thousands of fields");
  std::vector<voffset_t> fields = wanted;
  for (voffset_t field = kFirstField; field < size; field += sizeof(voffset_t)) {
    if (raw(old).CheckField(field)) fields.push_back(field);
  }
  // Its vtable may be changed below, so it is shared with no other table.
  vtables_.clear();
  const Slots table = add_table(slot, fields);
  const std::size_t vtable = std::exchange(vtables_, {}).begin()->second;
  for (const voffset_t field : std::span(fields).subspan(wanted.size())) {
    const std::size_t number = (field - kFirstField) / 2;
    if (number >= kinds.size()) {
      unknown_fields_.push_back(
          {file_.position_of(raw(old).GetAddressOf(field)), vtable, table.first - kWord, field});
    } else if (kinds[number] == 'p') {
      point_at_old(table.field(field), raw(old).GetPointer<const void*>(field));
    } else {
      set(table.field(field), raw(old).GetField<std::uint32_t>(field, 0));
    }
  }
  return table;
}

Preface::Slots Preface::add_list(Slot slot, std::size_t size) {
  pad(kWord);
  point_here(slot);
  const Slots list{add(static_cast<uoffset_t>(size)) + kWord};
  bytes_.append(kWord * size, '\0');
  return list;
}

void Preface::add_integers(Slot slot, const std::vector<std::int32_t>& numbers) {
  const Slots list = add_list(slot, numbers.size());
  for (std::size_t at = 0; at < numbers.size(); ++at) set(list[at], numbers[at]);
}

void Preface::add_text(Slot slot, std::string_view text, std::size_t alignment) {
  pad(alignment, kWord);
  point_here(slot);
  add(static_cast<uoffset_t>(text.size()));
  bytes_.append(text).push_back('\0');
}

// Buffer 0 stands for "no data".
std::uint32_t Preface::first_new_buffer() const {
  const auto* old = file_.root().buffers();
  return std::max(old == nullptr ? 0 : old->size(), 1U);
}

void Preface::set_data(const std::vector<std::string>& buffers,
                       std::span<const MetadataEntry> entries) {
  const auto old_buffers = items(file_.root().buffers());
  std::uint32_t next = first_new_buffer();
  const Slots buffer_list = add_list(root_.field(fb::Model::VT_BUFFERS), old_buffers,
                                     next + buffers.size() + entries.size());
  if (old_buffers.empty()) add_table(buffer_list[0], {});
  const auto add_buffer = [&](std::string_view data) {
    add_text(add_table(buffer_list[next], {fb::Buffer::VT_DATA})[0], data, kTensorAlignment);
    return next++;
  };
  std::ranges::for_each(buffers, add_buffer);

  auto kept = items(file_.root().metadata());
  std::erase_if(kept, [&](const fb::Metadata* old) {
    return std::ranges::count(entries, text_of(old->name()), &MetadataEntry::name) > 0;
  });
  const Slots list =
      add_list(root_.field(fb::Model::VT_METADATA), kept, kept.size() + entries.size());
  for (std::size_t at = 0; at < entries.size(); ++at) {
    const Slots entry =
        add_table(list[kept.size() + at], {fb::Metadata::VT_NAME, fb::Metadata::VT_BUFFER});
    add_text(entry.field(fb::Metadata::VT_NAME), entries[at].name);
    set(entry.field(fb::Metadata::VT_BUFFER), add_buffer(entries[at].data));
  }
}

std::string Preface::put_before(std::string old) {
  pad(alignment_of_weights(file_));
  for (const auto& [slot, position] : into_old_)
    set(slot, static_cast<uoffset_t>(bytes_.size() + position - slot));
  std::ranges::sort(unknown_fields_, {}, &UnknownField::position);
  for (const auto& [position, vtable, table, offset] : unknown_fields_) {
    const std::size_t distance = bytes_.size() + position - table;
    if (distance > UINT16_MAX - sizeof(std::uint64_t)) {
      throw Error(
          "the model has fields newer than this program, which cannot be kept in so large a file");
    }
    put(bytes_, vtable + offset, static_cast<voffset_t>(distance));
    put(bytes_, vtable + sizeof(voffset_t),
        static_cast<voffset_t>(distance + sizeof(std::uint64_t)));
  }
  shift_starts(file_, bytes_.size(), old);
  return bytes_ + old;
}

}  // namespace idealloc::tflite
