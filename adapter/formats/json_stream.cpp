#include "adapter/formats/json_stream.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "core/text/text.h"

namespace idealloc {
namespace {

using Kind = JsonToken::Kind;

// Hands the parser its characters, counts lines, and bounds what the parser may hold.
class Characters {
 public:
  struct Iterator {
    using iterator_category = std::input_iterator_tag;
    using value_type = char;
    using difference_type = std::ptrdiff_t;
    using pointer = const char*;
    using reference = char;

    Characters* owner;

    char operator*() const { return owner->input_.view()[0]; }
    Iterator& operator++() {
      owner->advance();
      return *this;
    }
    bool operator==(const Iterator&) const { return owner->input_.peek(1).empty(); }
  };

  explicit Characters(Input& input) : input_(input) {}

  // A number is known to have ended only at the next character, which may be a line end.
  std::uint64_t line() const { return line_; }
  void value_done() { since_value_ = 0; }

  [[noreturn]] void refuse(std::string_view cause) const {
    throw Error(fmt::format("{}:{}: {}", input_.name(), line_, cause));
  }

 private:
  void advance() {
    const char c = input_.view()[0];
    if (previous_ == '\n' || (previous_ == '\r' && c != '\n')) ++line_;
    previous_ = c;
    input_.skip(1);
    if (c == '\0') refuse("a NUL byte: this is not text, or it is damaged");
    if (++since_value_ > kMaxJsonValueBytes) refuse("a value is longer than the limit of 1 MiB");
  }

  Input& input_;
  std::uint64_t line_ = 1;
  std::size_t since_value_ = 0;
  char previous_ = 0;
};

class Handler final : public nlohmann::json_sax<nlohmann::json> {
 public:
  Handler(Characters& characters, const std::function<void(const JsonToken&)>& visit)
      : characters_(characters), visit_(visit) {}

  bool null() override { return emit(Kind::Null, "null"); }
  bool boolean(bool value) override { return emit(Kind::Literal, value ? "true" : "false"); }
  bool number_integer(number_integer_t value) override { return integer(fmt::format_int(value)); }
  bool number_unsigned(number_unsigned_t value) override { return integer(fmt::format_int(value)); }
  bool number_float(number_float_t, const string_t& text) override {
    return emit(Kind::Literal, text);
  }
  bool string(string_t& value) override { return emit(Kind::String, without_nul(value)); }
  bool binary(binary_t&) override { return false; }
  bool start_object(std::size_t) override { return open(Kind::ObjectStart, "{"); }
  bool start_array(std::size_t) override { return open(Kind::ListStart, "["); }
  bool end_object() override { return close(Kind::ObjectEnd, "}"); }
  bool end_array() override { return close(Kind::ListEnd, "]"); }

  bool key(string_t& name) override {
    path_.back() = without_nul(name);
    return true;
  }

  bool parse_error(std::size_t, const std::string&,
                   const nlohmann::json::exception& error) override {
    std::string_view cause = error.what();
    const std::size_t dash = cause.find(" - ");
    cause.remove_prefix(dash != std::string_view::npos ? dash + 3 : cause.find("] ") + 2);
    characters_.refuse("not valid JSON: " + printable(cause.substr(0, 160)));
  }

 private:
  std::string_view without_nul(const std::string& text) const {
    if (text.find('\0') != std::string::npos) characters_.refuse("text may not hold \\u0000");
    return text;
  }

  bool emit(Kind kind, std::string_view text) {
    characters_.value_done();
    visit_({kind, text, path_, characters_.line()});
    return true;
  }

  bool integer(const fmt::format_int& digits) {
    return emit(Kind::Literal, {digits.data(), digits.size()});
  }

  bool open(Kind kind, std::string_view text) {
    if (path_.size() == kMaxJsonDepth) {
      characters_.refuse(fmt::format("nested deeper than the limit of {}", kMaxJsonDepth));
    }
    emit(kind, text);
    path_.emplace_back();
    return true;
  }

  bool close(Kind kind, std::string_view text) {
    path_.pop_back();
    return emit(kind, text);
  }

  Characters& characters_;
  const std::function<void(const JsonToken&)>& visit_;
  std::vector<std::string> path_;
};

}  // namespace

void stream_json(Input& text, const std::function<void(const JsonToken&)>& visit) {
  Characters characters(text);
  Handler handler(characters, visit);
  const Characters::Iterator next{&characters};
  nlohmann::json::sax_parse(next, next, &handler, nlohmann::json::input_format_t::json, true, true);
}

}  // namespace idealloc
