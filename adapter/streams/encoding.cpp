#include "adapter/streams/encoding.h"

#include <fmt/format.h>
#include <iconv.h>

#include <array>
#include <cerrno>
#include <utility>

#include "core/text/text.h"

namespace idealloc {
namespace {

using namespace std::string_view_literals;

class Converter {
 public:
  explicit Converter(const char* encoding) : handle_(iconv_open("UTF-8", encoding)) {
    if (reinterpret_cast<std::intptr_t>(handle_) == -1) {
      throw Error(fmt::format("this system's iconv cannot read {}", encoding));
    }
  }
  ~Converter() { iconv_close(handle_); }
  Converter(const Converter&) = delete;
  Converter& operator=(const Converter&) = delete;

  // Converts as much as it can, consumes that from `from`, and returns the length of the result.
  std::size_t convert(std::string_view& from, std::span<char> into) {
    char* in = const_cast<char*>(from.data());
    char* out = into.data();
    std::size_t in_left = from.size();
    std::size_t out_left = into.size();
    iconv(handle_, &in, &in_left, &out, &out_left);
    from.remove_prefix(from.size() - in_left);
    return into.size() - out_left;
  }

 private:
  iconv_t handle_;
};

class WideSource final : public Source {
 public:
  WideSource(Input input, const char* encoding)
      : input_(std::move(input)), encoding_(encoding), converter_(encoding) {}

  std::size_t read(std::span<char> into) override {
    if (input_.peek(4).empty()) return 0;
    std::string_view rest = input_.view();
    const std::size_t count = converter_.convert(rest, into);
    if (count == 0) {
      throw Error(fmt::format("{}: not valid {} after {} of text", input_.name(), encoding_,
                              counted(position_, "byte")));
    }
    position_ += input_.view().size() - rest.size();
    input_.skip(input_.view().size() - rest.size());
    return count;
  }

 private:
  Input input_;
  const char* encoding_;
  Converter converter_;
  std::uint64_t position_ = 0;
};

using Signature = std::pair<std::string_view, const char*>;

constexpr std::array<Signature, 4> kMarks{{
    {"\xff\xfe\0\0"sv, "UTF-32LE"},
    {"\0\0\xfe\xff"sv, "UTF-32BE"},
    {"\xff\xfe", "UTF-16LE"},
    {"\xfe\xff", "UTF-16BE"},
}};

constexpr std::array<Signature, 8> kOtherKinds{{
    {"\xfd\x37zXZ", "xz data. Pipe it through xzcat"},
    {"PK\x03\x04", "a zip archive or a workbook. Save the sheet as CSV"},
    {"\xd0\xcf\x11\xe0", "an Excel workbook. Save the sheet as CSV"},
    {"\177ELF", "a program. Run it under idealloc-trace to get a trace"},
    {"%PDF", "a PDF document"},
    {"\x89PNG", "a PNG image"},
    {"<!DOCTYPE", "an HTML page"},
    {"<?xml", "an XML document"},
}};

const char* wide_encoding(Input& input) {
  const std::string_view start = input.peek(8);
  for (const auto& [mark, encoding] : kMarks) {
    if (!start.starts_with(mark)) continue;
    input.skip(mark.size());
    return encoding;
  }
  std::string zeros;
  for (const char c : start) zeros += c == '\0' ? '0' : 'x';
  if (zeros == "x0x0x0x0") return "UTF-16LE";
  return zeros == "0x0x0x0x" ? "UTF-16BE" : nullptr;
}

}  // namespace

Input as_text(Input input) {
  for (const auto& [signature, kind] : kOtherKinds) {
    if (input.peek(signature.size()) == signature) {
      throw Error(fmt::format("{}: not a trace, CSV or JSON, but {}", input.name(), kind));
    }
  }
  if (const char* encoding = wide_encoding(input)) {
    std::string name = input.name();
    input = Input(std::move(name), std::make_unique<WideSource>(std::move(input), encoding));
  }
  while (input.peek(3) == "\xef\xbb\xbf") input.skip(3);
  if (input.peek(256).find('\0') != std::string_view::npos) {
    throw Error(fmt::format("{}: not a trace, CSV or JSON, but binary data", input.name()));
  }
  return input;
}

std::string from_windows_1252(std::string_view text) {
  Converter converter("WINDOWS-1252");
  std::string result(3 * text.size(), '\0');
  std::size_t length = 0;
  while (!text.empty()) {
    length += converter.convert(text, std::span(result).subspan(length));
    if (text.empty()) break;
    // Windows reads its five unassigned bytes as the controls with those numbers.
    result[length++] = '\xc2';
    result[length++] = text[0];
    text.remove_prefix(1);
  }
  result.resize(length);
  return result;
}

}  // namespace idealloc
