#include "adapter/formats/c_text.h"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

namespace idealloc {
namespace {

bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
bool is_word_character(char c) { return is_letter(c) || (c >= '0' && c <= '9'); }

// The length of the name, number, literal or sign with which the text starts.
std::size_t token_length(std::string_view text) {
  std::size_t length = 1;
  if (text[0] == '"' || text[0] == '\'') {
    while (length < text.size() && text[length] != text[0] && text[length] != '\n')
      length += text[length] == '\\' ? 2 : 1;
    return std::min(
        length + (text.substr(std::min(length, text.size())).starts_with(text[0]) ? 1 : 0),
        text.size());
  }
  const bool is_number = text[0] >= '0' && text[0] <= '9';
  const auto continues = [&](char c) {
    return is_word_character(c) || c == '_' || (is_number && (c == '\'' || c == '.'));
  };
  while (continues(text[0]) && length < text.size() && continues(text[length])) ++length;
  return length;
}

}  // namespace

std::vector<std::string_view> c_tokens(std::string_view text) {
  std::vector<std::string_view> tokens;
  bool is_in_directive = false;
  while (!text.empty()) {
    std::size_t length = 1;
    if (text.starts_with("//")) {
      length = text.find('\n');
    } else if (text.starts_with("/*")) {
      length = std::min(text.find("*/", 2), text.size()) + 2;
    } else if (text.starts_with("\\\n") || text.starts_with("\\\r\n")) {
      length = text.find('\n') + 1;
    } else if (text[0] == '\n' && is_in_directive) {
      tokens.push_back(text.substr(0, 0));
      is_in_directive = false;
    } else if (text[0] > ' ') {
      length = token_length(text);
      tokens.push_back(text.substr(0, length));
      is_in_directive = is_in_directive || text[0] == '#';
    }
    text.remove_prefix(std::min(length, text.size()));
  }
  return tokens;
}

bool is_c_identifier(std::string_view token) {
  return !token.empty() && (is_letter(token[0]) || token[0] == '_');
}

std::string upper_case_words(std::string_view text) {
  std::string name;
  for (const char c : text) {
    if (is_word_character(c)) {
      name += c >= 'a' ? static_cast<char>(c - 'a' + 'A') : c;
    } else if (!name.empty() && name.back() != '_') {
      name += '_';
    }
  }
  if (name.ends_with('_')) name.pop_back();
  return name;
}

std::string c_prefix_for(const std::string& path) {
  const auto name = std::filesystem::path(path).filename();
  const std::string words = upper_case_words(name.stem().string());
  if (words.empty()) return "PLAN";
  return is_letter(words[0]) ? words : "PLAN_" + words;
}

// Octal escapes have a fixed length, and leave no trigraph, quote or line splice.
std::string c_string(std::string_view text) {
  std::string literal = "\"";
  for (const char c : text) {
    const bool plain = c >= ' ' && c <= '~' && c != '"' && c != '\\' && c != '?';
    literal += plain ? std::string(1, c) : fmt::format("\\{:03o}", static_cast<unsigned char>(c));
  }
  return literal + '"';
}

}  // namespace idealloc
