#include "adapter/table/roles.h"

#include <algorithm>
#include <array>
#include <string>

#include "core/text/text.h"

namespace idealloc {
namespace {

// Each is a list of words.
struct Names {
  const char* usual;
  std::string_view name_in_manual;
  std::string_view second_choices;
  std::string_view look_alikes;  // These could as well mean something else.
};

// In the order of Role.
constexpr std::array<Names, static_cast<std::size_t>(Role::Other)> kNames{{
    {"id", "buffer buffer_id", "bufferid name buffername tensor tensorid tensorname", ""},
    {"lower", "start begin",
     "starttime begintime birth born first firstuse firstused livestart lowerbound alloctime", ""},
    {"upper", "end",
     "endtime liveend last lastuse lastused stop stoptime death upperbound freetime", ""},
    {"size", "", "bytes nbytes numbytes bytesize sizebytes sizeinbytes buffersize", ""},
    {"alignment", "", "align alignto alignbytes alignmentbytes bytealignment", ""},
    {"requested", "", "requestedsize requestedbytes", ""},
    {"offset", "", "offsetbytes byteoffset", "address addr pin pinned fixed fixedoffset"},
    {"arena_start_address", "", "", ""},
    {"hint", "", "", ""},
    {"gaps", "", "gap", "holes idle"},
    {"pool", "", "poolid poolname mempool memorypool memoryspace memspace arena",
     "memory space device bank region"},
    {"alias", "", "aliasof viewof", "view base parent"},
    {"alias_offset", "", "aliasoffset viewoffset", "baseoffset parentoffset"},
    {"inplace", "", "inplace inplaceof inplacewith", "reuse reuses donor"},
    {"overlap", "", "overlapof overlapwith", ""},
    {"overlap_distance", "", "overlapdistance", "distance overlapoffset"},
    {"new_operator_order", "", "", ""},
}};

std::string squeezed(std::string_view name) {
  std::string letters = lower_case(trimmed(name));
  std::erase_if(letters,
                [](char c) { return std::string_view(" _-()[]").find(c) != std::string::npos; });
  return letters;
}

// By one letter that is added, dropped, changed, or swapped with the next.
bool is_slip_for(std::string_view typed, std::string_view word) {
  const auto same = std::ranges::mismatch(typed, word).in1 - typed.begin();
  typed.remove_prefix(same);
  word.remove_prefix(same);
  while (!typed.empty() && !word.empty() && typed.back() == word.back()) {
    typed.remove_suffix(1);
    word.remove_suffix(1);
  }
  return std::max(typed.size(), word.size()) <= 1 ||
         (typed.size() == 2 && word == std::string{typed[1], typed[0]});
}

}  // namespace

Spelling spelling_of(std::string_view column_name) {
  const std::string name = lower_case(trimmed(column_name));
  const std::string letters = squeezed(name);
  for (std::size_t at = 0; at < kNames.size(); ++at) {
    const bool is_own = name == kNames[at].usual || is_among(name, kNames[at].name_in_manual);
    if (is_own || is_among(letters, kNames[at].second_choices)) {
      return {static_cast<Role>(at), !is_own,
              is_among(letters, "end endtime liveend last lastuse lastused")};
    }
  }
  return {};
}

const char* name_of(Role role) { return kNames.at(static_cast<std::size_t>(role)).usual; }

std::optional<Role> role_resembling(std::string_view column_name) {
  if (const Role role = role_of(column_name); role != Role::Other) return role;
  const std::string letters = squeezed(column_name);
  for (std::size_t at = kNames.size(); at-- > 0;) {
    // Only idealloc writes these two.
    if (const auto role = static_cast<Role>(at);
        role == Role::StartAddress || role == Role::OperatorOrder)
      continue;
    const std::string usual = squeezed(kNames[at].usual);
    if (is_among(letters, kNames[at].look_alikes) ||
        (usual.size() > 3 && is_slip_for(letters, usual)) ||
        (usual.size() > 4 && letters.find(usual.substr(0, 5)) != std::string::npos))
      return static_cast<Role>(at);
  }
  return {};
}

}  // namespace idealloc
