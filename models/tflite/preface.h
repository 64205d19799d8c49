// Building a file anew would lose whatever the schema does not know. So the old bytes stay, and a
// new root goes before them. Offsets in a FlatBuffer are relative, and so still hold.
//
//     | new root, and the tables and lists that are new | padding | the old file |
#pragma once

#include <map>
#include <span>

#include "models/tflite/file.h"

namespace idealloc::tflite {

struct MetadataEntry {
  std::string_view name;
  std::string data;
};

// Writes front to back, where FlatBuffers' builder goes back to front and cannot point outside. So
// whatever is added is given the slot that is to point at it. A slot is the position of a word.
class Preface {
 public:
  using Slot = std::size_t;

  // A table whose fields are a word each, or a list of tables.
  struct Slots {
    Slot first;
    Slot operator[](std::size_t at) const { return first + sizeof(std::uint32_t) * at; }
    // By one of the generated VT_ constants.
    Slot field(flatbuffers::voffset_t offset) const { return (*this)[offset / 2 - 2]; }
  };

  // The new root has the old one's fields. The file must outlive it.
  explicit Preface(const File& file);

  Slots root() const { return root_; }
  // Appends the buffers to the model's, and then sets the entries of its metadata.
  void set_data(const std::vector<std::string>& buffers, std::span<const MetadataEntry> entries);
  // The index that the first of those buffers gets.
  std::uint32_t first_new_buffer() const;

  // Of these fields only, which are given by their VT_ constants.
  Slots add_table(Slot slot, const std::vector<flatbuffers::voffset_t>& fields);
  // With the old table's fields, and those that are wanted. `kinds` has a letter for each field
  // that the schema knows: 'p' for a pointer, and 'n' for a number of one word.
  Slots copy_table(Slot slot, const void* old, std::string_view kinds,
                   const std::vector<flatbuffers::voffset_t>& wanted);
  // It starts with the old tables.
  template <typename Table>
  Slots add_list(Slot slot, const std::vector<const Table*>& old, std::size_t size) {
    const Slots list = add_list(slot, size);
    for (std::size_t at = 0; at < old.size(); ++at) point_at_old(list[at], old[at]);
    return list;
  }
  Slots add_list(Slot slot, std::size_t size);
  void add_integers(Slot slot, const std::vector<std::int32_t>& numbers);
  void add_text(Slot slot, std::string_view text, std::size_t alignment = sizeof(std::uint32_t));
  void set(Slot slot, std::uint32_t number);
  void point_at_old(Slot slot, const void* part);

  // `old` is the old file, which may have been changed in place. The weights keep their alignment.
  // Throws Error if a field that the schema does not know cannot be kept.
  std::string put_before(std::string old);

 private:
  // A field of unknown type cannot be copied, so the new vtable points at it where it is.
  struct UnknownField {
    std::size_t position;  // In the old file.
    std::size_t vtable;
    std::size_t table;
    flatbuffers::voffset_t offset;
  };

  template <typename Number>
  std::size_t add(Number number);
  void pad(std::size_t alignment, std::size_t ahead = 0);
  void point_here(Slot slot);

  const File& file_;
  std::string bytes_;
  Slots root_ = {};
  std::map<Slot, std::size_t> into_old_;  // To positions in the old file.
  std::vector<UnknownField> unknown_fields_;
  std::map<std::string, std::size_t> vtables_;  // Their positions, by their bytes.
};

// Overwrites the bytes at this position.
template <typename Number>
void put(std::string& bytes, std::size_t position, Number number) {
  std::memcpy(&bytes[position], &number, sizeof number);
}

}  // namespace idealloc::tflite
