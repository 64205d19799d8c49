// Numbers and names as people read and type them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "idealloc/problem.h"

namespace idealloc {

// "1,048,576"
std::string grouped(std::uint64_t number);
// "1 buffer", "2,048 buffers"
std::string counted(std::uint64_t number, std::string_view noun);
// "1.50 MiB"
std::string binary_size(Bytes bytes);
// "1.5 MiB", "2 GiB"
std::string round_size(Bytes bytes);
// "1,572,864 B (1.50 MiB)"
std::string exact_size(Bytes bytes);
// "0.25%"; never "0%" unless `part` is 0.
std::string percent(Bytes part, Bytes whole);

// The bytes in a unit that is in lower case: "b" or "bytes", "k" or "kib", "kb" (1,000), and so on.
std::optional<Bytes> unit_bytes(std::string_view unit);

bool is_utf8(std::string_view text);
// Users' text with controls and stray bytes escaped, so that it cannot drive a terminal.
std::string printable(std::string_view text);
// The same, in quotes and cut to a length that suits a message.
std::string in_quotes(std::string_view text);
// Printable text that bash takes as this one word.
std::string shell_word(std::string_view text, bool always_quotes = false);

// Printable text that is no markup.
std::string escaped_for_xml(std::string_view text);

std::string lower_case(std::string_view text);
std::string_view trimmed(std::string_view text);
// Whether it is one of these words, which spaces separate.
bool is_among(std::string_view word, std::string_view words);

// As they lie in memory.
template <typename Record>
std::string_view raw_bytes(const std::vector<Record>& records) {
  return {reinterpret_cast<const char*>(records.data()), records.size() * sizeof(Record)};
}

}  // namespace idealloc
