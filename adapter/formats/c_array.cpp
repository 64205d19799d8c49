#include "adapter/formats/c_array.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <map>
#include <optional>

#include "adapter/formats/c_text.h"
#include "core/text/text.h"
#include "idealloc/problem.h"

namespace idealloc {
namespace {

constexpr std::size_t kArrayAlignment = 16;
constexpr std::size_t kBytesPerLine = 12;
constexpr std::string_view kFirstLine = "/* A TFLite model, written by idealloc.";

std::optional<std::size_t> c_integer(std::string_view token) {
  std::string digits = lower_case(token);
  std::erase(digits, '\'');
  digits.erase(digits.find_last_not_of("ul") + 1);
  const bool is_hexadecimal = digits.starts_with("0x");
  const char* end = digits.data() + digits.size();
  std::size_t value = 0;
  const auto [stop, error] =
      std::from_chars(digits.data() + (is_hexadecimal ? 2 : 0), end, value,
                      is_hexadecimal ? 16 : (digits.starts_with('0') ? 8 : 10));
  return error == std::errc{} && stop == end ? std::optional(value) : std::nullopt;
}

bool mentions(std::string_view token, std::initializer_list<std::string_view> words) {
  const std::string name = lower_case(token);
  return is_c_identifier(token) && std::ranges::any_of(words, [&](std::string_view word) {
           return name.find(word) != std::string::npos;
         });
}

// A source as tokens. Positions count those.
class SourceText {
 public:
  struct Array {
    std::size_t declaration;  // Its start.
    std::size_t name;
    std::size_t initializer;  // The "=", or else the first brace.
    std::size_t first;        // Of the elements.
    std::size_t end;
    std::string bytes = {};
  };

  explicit SourceText(std::string_view text) : text_(text), tokens_(c_tokens(text)) {}

  std::size_t size() const { return tokens_.size(); }
  std::string_view operator[](std::size_t at) const {
    return at < size() ? tokens_[at] : text_.substr(text_.size());
  }
  std::size_t offset_of(std::size_t at) const { return (*this)[at].data() - text_.data(); }
  std::size_t end_of(std::size_t at) const { return offset_of(at) + (*this)[at].size(); }

  // The start of the statement or directive that goes on to this position.
  std::size_t start_before(std::size_t at) const {
    while (at > 0 && !tokens_[at - 1].empty() && !is_among(tokens_[at - 1], "; { }")) --at;
    return at;
  }

  // Those that start as a model does, each read up to its first token that is no byte.
  std::vector<Array> model_arrays() const {
    std::vector<Array> arrays;
    for (std::size_t at = 1; at < size(); ++at) {
      if (tokens_[at - 1] != "{") continue;
      Array array{0, 0, at - 1, at, at};
      while (read_element(array) && (*this)[array.end] == ",") ++array.end;
      if (array.bytes.size() < 8 || array.bytes.substr(4, 4) != "TFL3") continue;
      while (array.initializer > 0 && is_among(tokens_[array.initializer - 1], "{ ="))
        --array.initializer;
      array.declaration = start_before(array.initializer);
      array.name = name_in(array.declaration, array.initializer);
      arrays.push_back(std::move(array));
    }
    return arrays;
  }

  Array only_model_array(const std::string& name) const {
    std::vector<Array> arrays = model_arrays();
    if (arrays.empty()) {
      throw Error(
          name +
          ": it has no TFLite model as an array of bytes in braces. A header that "
          "only declares the array will not do; give the source that has it, or the .tflite file");
    }
    if (arrays.size() > 1) {
      throw Error(
          fmt::format("{}: it has several models: {} on line {}, and {} on line {}. Give each a "
                      "file of its own",
                      name, in_quotes((*this)[arrays[0].name]), line_of(arrays[0].name),
                      in_quotes((*this)[arrays[1].name]), line_of(arrays[1].name)));
    }
    if (!is_declared(arrays[0])) {
      throw Error(fmt::format(
          "{}:{}: the model is part of a macro or a structure. Give it an array of its own", name,
          line_of(arrays[0].first)));
    }
    const std::size_t end = arrays[0].end;
    if ((*this)[end] == "}") return std::move(arrays[0]);
    throw Error(fmt::format(
        "{}:{}: the array {} {}", name, line_of(end), in_quotes((*this)[arrays[0].name]),
        end >= size() ? "is cut short"
                      : "has " + in_quotes(tokens_[end]) + " in place of a byte or a comma"));
  }

 private:
  std::ptrdiff_t line_of(std::size_t at) const {
    return 1 + std::ranges::count(text_.substr(0, offset_of(at)), '\n');
  }

  // Such as 0x1c, -12 or (char)0x80.
  bool read_element(Array& array) const {
    std::size_t at = array.end;
    if ((*this)[at] == "(") {
      for (++at; is_c_identifier((*this)[at]);) ++at;
      if ((*this)[at++] != ")") return false;
    }
    const bool is_negative = (*this)[at] == "-";
    const auto value = c_integer((*this)[is_negative ? ++at : at]);
    if (!value || *value > (is_negative ? 128 : 255)) return false;
    array.bytes += static_cast<char>(is_negative ? -*value : *value);
    array.end = at + 1;
    return true;
  }

  // Within a macro or a larger initializer, the bytes could not be replaced and aligned.
  bool is_declared(const Array& array) const {
    for (std::size_t at = array.initializer; at > 0 && !tokens_[at - 1].empty(); --at) {
      if (tokens_[at - 1] == "#") return false;
    }
    return array.name < array.initializer && tokens_[array.initializer - 1] != ",";
  }

  // It is before the brackets, or after those of a std::array. `end` if there is none.
  std::size_t name_in(std::size_t first, std::size_t end) const {
    std::size_t name = end;
    for (std::size_t at = first; at < end; ++at) {
      if (!is_c_identifier(tokens_[at])) continue;
      if ((*this)[at + 1] == "[" && (*this)[at + 2] != "[") return at;
      if (at > first && tokens_[at - 1] == ">") name = at;
    }
    return name;
  }

  std::string_view text_;
  std::vector<std::string_view> tokens_;
};

class SourceEditor {
 public:
  SourceEditor(const std::string& name, std::string_view text)
      : text_(text), source_(text), array_(source_.only_model_array(name)) {}

  std::string_view array_name() const { return source_[array_.name]; }
  std::size_t length() const { return array_.bytes.size(); }

  // The new elements are spelled and indented as the old ones were.
  void set_bytes(std::string_view bytes) {
    if (bytes == array_.bytes) return;
    const std::size_t from = source_.offset_of(array_.first);
    const std::size_t to = source_.end_of(array_.end - (source_[array_.end - 1] == "," ? 2 : 1));
    const std::string_view old = text_.substr(from, to - from);
    const std::string_view cast = old.starts_with('(') ? old.substr(0, old.find(')') + 1) : "";
    const std::size_t line_start = text_.rfind('\n', from) + 1;
    const std::string_view before = text_.substr(line_start, from - line_start);
    const std::string line_break =
        fmt::format("{}\n{}", text_.find("\r\n") != std::string_view::npos ? "\r" : "",
                    trimmed(before).empty() ? before : "    ");
    bool is_signed = false;
    for (std::size_t at = array_.first; at < array_.end; ++at) is_signed |= source_[at] == "-";
    std::string elements;
    for (std::size_t at = 0; at < bytes.size(); ++at) {
      if (at > 0) elements.append(",").append(at % kBytesPerLine == 0 ? line_break : " ");
      elements.append(cast).append(
          is_signed ? std::to_string(static_cast<std::int8_t>(bytes[at]))
                    : fmt::format("0x{:02x}", static_cast<std::uint8_t>(bytes[at])));
    }
    edits_[from] = {to, std::move(elements)};
  }

  // Returns whether the source has a length, as a number or by sizeof.
  bool set_length(std::size_t new_length) {
    bool has_length = false;
    for (std::size_t at = 0; at < source_.size();
         at = at + 1 == array_.first ? array_.end : at + 1) {
      has_length |= source_[at] == "sizeof" &&
                    (source_[at + 1] == array_name() || source_[at + 2] == array_name());
      if (!is_length(at)) continue;
      set_number(at, new_length);
      has_length = true;
    }
    return has_length;
  }

  // Of several alignments the strictest counts, so one that hides in a macro can stay.
  void align() {
    for (std::size_t at = array_.declaration; at + 2 < array_.initializer; ++at) {
      const auto alignment = c_integer(source_[at + 2]);
      if (!alignment || source_[at + 1] != "(" || !mentions(source_[at], {"align"})) continue;
      if (*alignment < kArrayAlignment) set_number(at + 2, kArrayAlignment);
      return;
    }
    const std::size_t end = source_.end_of(array_.initializer - 1);
    edits_[end] = {end, fmt::format(" __attribute__((aligned({})))", kArrayAlignment)};
  }

  std::string edited() const {
    std::string text;
    std::size_t done = 0;
    for (const auto& [from, edit] : edits_) {
      text.append(text_.substr(done, from - done)).append(edit.text);
      done = edit.end;
    }
    return text.append(text_.substr(done));
  }

 private:
  struct Edit {
    std::size_t end;
    std::string text;
  };

  // The array's bound, the value of NAME_len or the like, or the old length under any name for one.
  bool is_length(std::size_t position) const {
    const auto value = c_integer(source_[position]);
    if (!value || (*value != length() && is_among(source_[position + 1], ", }"))) return false;
    const std::string own = lower_case(array_name());
    const bool is_last = source_[position + 1].empty() || source_[position + 1] == ";";
    for (std::size_t at = position; at-- > 0 && !source_[at].empty() && source_[at] != ";";) {
      if (source_[at] == "}") break;
      const std::string word = lower_case(source_[at]);
      if (word == own && at + 2 == position && source_[at + 1] == "[") return true;
      if (is_last && at + 2 >= position && word.starts_with(own) &&
          is_among(word.substr(own.size()),
                   *value == length() ? "_len _length _size" : "_len _length"))
        return true;
      if (mentions(word, {"arena", "input", "output"})) break;
      if (*value == length() && mentions(word, {"len", "size", "bytes", "count", "array"}))
        return true;
    }
    return false;
  }

  void set_number(std::size_t at, std::size_t number) {
    const std::size_t digits = source_[at].find_last_not_of("uUlL") + 1;
    edits_[source_.offset_of(at)] = {source_.offset_of(at) + digits, std::to_string(number)};
  }

  std::string_view text_;
  SourceText source_;
  SourceText::Array array_;
  std::map<std::size_t, Edit> edits_;  // By their first offsets.
};

}  // namespace

bool has_model_array(std::string_view text) {
  return text.find('{') != std::string_view::npos && !SourceText(text).model_arrays().empty();
}

std::string read_model_array(const std::string& name, std::string_view text) {
  return SourceText(text).only_model_array(name).bytes;
}

ModelSource with_model(const std::string& name, std::string_view text, std::string_view model) {
  SourceEditor editor(name, text);
  editor.set_bytes(model);
  editor.align();
  const bool has_length = editor.set_length(model.size());
  ModelSource source{editor.edited(), {}};
  if (!has_length && model.size() != editor.length()) {
    source.notes.push_back(
        fmt::format("{}: warning: the length of {} is not declared in this file. If a header "
                    "declares it, change "
                    "it there from {} to {}",
                    name, in_quotes(editor.array_name()), editor.length(), model.size()));
  }
  return source;
}

std::string blank_model_source(const std::string& path) {
  return fmt::format(
      "{0} To use it, declare these two. */\n"
      "extern const unsigned char g_{1}[];\nextern const unsigned int g_{1}_len;\n\n"
      "const unsigned char g_{1}[] = {{\n    0, 0, 0, 0, 0x54, 0x46, 0x4c, 0x33,\n}};\n"
      "const unsigned int g_{1}_len = 8;\n",
      kFirstLine, lower_case(c_prefix_for(path)));
}

std::string declaration_of_our_array(std::string_view text) {
  if (!text.starts_with(kFirstLine)) return "";
  const SourceText source(text);
  return fmt::format("extern const unsigned char {}[];", source[source.only_model_array("").name]);
}

}  // namespace idealloc
