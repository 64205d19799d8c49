// A .tflite file that has been verified, so that no access through the schema leaves it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "idealloc/problem.h"
#include "schema_generated.h"

namespace idealloc::tflite {

// A list that may be missing.
template <typename Element>
auto items(const flatbuffers::Vector<Element>* list) {
  std::vector<typename flatbuffers::Vector<Element>::return_type> all;
  for (flatbuffers::uoffset_t at = 0; list != nullptr && at < list->size(); ++at)
    all.push_back(list->Get(at));
  return all;
}

inline std::string_view text_of(const flatbuffers::String* text) {
  return text != nullptr ? std::string_view(text->c_str(), text->size()) : "";
}

// The bytes must outlive it. All errors are without the file's name.
class File {
 public:
  explicit File(std::string_view bytes);

  const fb::Model& root() const { return *fb::GetModel(bytes_.data()); }
  std::size_t position_of(const void* part) const {
    return static_cast<const char*>(part) - bytes_.data();
  }

  // Throws Error if there is no such buffer.
  const fb::Buffer& buffer(std::uint32_t index) const;
  std::string_view data_of(std::uint32_t buffer) const;
  // That of the last entry with this name.
  std::optional<std::string_view> metadata(std::string_view name) const;

  // Null if the operator has none, or others than `tag` names.
  template <typename Options>
  const Options* options_of(const fb::Operator& op, std::uint8_t tag) const {
    if (op.options_tag() != tag) return nullptr;
    const auto* options = reinterpret_cast<const Options*>(op.options());
    flatbuffers::Verifier verifier = this->verifier();
    if (!verifier.VerifyTable(options)) throw Error("its options are damaged");
    return options;
  }

 private:
  flatbuffers::Verifier verifier() const;
  void check_range(std::uint64_t start, std::uint64_t size) const;

  std::string_view bytes_;
};

}  // namespace idealloc::tflite
