// A JSON document as a stream of values, each with its place, within fixed limits.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "adapter/streams/source.h"

namespace idealloc {

struct JsonToken {
  enum class Kind { String, Literal, Null, ObjectStart, ListStart, ObjectEnd, ListEnd };

  Kind kind;
  std::string_view text;  // A string's content; otherwise as written.
  // The keys that lead to the value, outermost first; "" within a list.
  const std::vector<std::string>& path;
  std::uint64_t line;

  bool starts() const { return kind == Kind::ObjectStart || kind == Kind::ListStart; }
  bool ends() const { return kind == Kind::ObjectEnd || kind == Kind::ListEnd; }
};

inline constexpr std::size_t kMaxJsonDepth = 64;
inline constexpr std::size_t kMaxJsonValueBytes = 1 << 20;

// Throws Error, naming the line, for bad syntax or past a limit.
void stream_json(Input& text, const std::function<void(const JsonToken&)>& visit);

}  // namespace idealloc
