#include "adapter/formats/iopddl.h"

#include <fmt/format.h>

#include "adapter/table/table_builder.h"
#include "core/text/number.h"
#include "core/text/text.h"

namespace idealloc {

using Kind = JsonToken::Kind;

void IopddlReader::refuse(const JsonToken& token, std::string_view cause) const {
  const std::size_t node = token.path[2] == "intervals" ? intervals_.size() : sizes_.size();
  throw Error(
      fmt::format("{}:{}: problem.nodes.{}[{}] {}", name_, token.line, token.path[2], node, cause));
}

void IopddlReader::visit(const JsonToken& token) {
  const std::vector<std::string>& path = token.path;
  if (path.size() < 3 || path[0] != "problem" || path[1] != "nodes") return;
  if (path[2] != "intervals" && path[2] != "usages") return;
  found_ = true;
  if (path.size() == 5 && token.kind == Kind::Literal) {
    const Number number = parse_json_number(token.text);
    if (number.fault != nullptr)
      refuse(token, fmt::format("holds {}, which {}", token.text, number.fault));
    if (numbers_.size() == kMaxJsonValueBytes) refuse(token, "is far too long");
    numbers_.push_back(number.value);
  } else if (path.size() == 5 || (token.kind != Kind::ListStart && token.kind != Kind::ListEnd)) {
    refuse(token, "is not a list of numbers");
  } else if (path.size() == 4 && token.ends()) {
    path[2] == "intervals" ? end_interval(token) : end_usages(token);
    numbers_.clear();
  }
}

void IopddlReader::end_interval(const JsonToken& token) {
  if (numbers_.empty()) numbers_ = {0, 0};
  if (numbers_.size() != 2) refuse(token, "is not a pair [lower, upper]");
  intervals_.push_back({numbers_[0], numbers_[1], token.line});
}

void IopddlReader::end_usages(const JsonToken& token) {
  if (numbers_.empty()) numbers_ = {0};
  const auto [smallest, largest] = std::ranges::minmax(numbers_);
  if (smallest < 0) refuse(token, "holds a negative size");
  switch (candidate_) {
    case Candidate::Smallest: sizes_.push_back(smallest); break;
    case Candidate::Largest: sizes_.push_back(largest); break;
    case Candidate::Random: sizes_.push_back(numbers_[random_.below(numbers_.size())]); break;
  }
}

Table IopddlReader::finish(std::optional<Semantics> semantics) const {
  if (intervals_.size() != sizes_.size()) {
    throw Error(fmt::format("{}: problem.nodes has {} but {}", name_,
                            counted(intervals_.size(), "interval"),
                            counted(sizes_.size(), "usage list")));
  }
  TableBuilder builder(name_, {});
  for (const char* column : {"id", "lower", "upper", "size"}) builder.add_column(column, 1);
  std::uint64_t skipped = 0;
  for (std::size_t node = 0; node < sizes_.size(); ++node) {
    const Interval& interval = intervals_[node];
    if (sizes_[node] == 0 || interval.lower == interval.upper) {
      ++skipped;
      continue;
    }
    const std::array cells{std::to_string(node), std::to_string(interval.lower),
                           std::to_string(interval.upper), std::to_string(sizes_[node])};
    builder.add_row(std::array<std::string_view, 4>{cells[0], cells[1], cells[2], cells[3]},
                    interval.line);
  }
  Table table = builder.finish(semantics.value_or(Semantics::InEx));
  if (skipped > 0) {
    table.notes.push_back(fmt::format("{}: note: skipped {} with no lifetime or no size", name_,
                                      counted(skipped, "empty node")));
  }
  return table;
}

}  // namespace idealloc
