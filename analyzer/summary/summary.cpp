#include "analyzer/summary/summary.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "core/text/text.h"

namespace idealloc {
namespace {

std::string render_columns(const TextTable& table) {
  std::vector<std::vector<std::string>> rows = table.rows;
  rows.insert(rows.begin(), table.header);
  std::vector<std::size_t> widths(table.header.size());
  for (const auto& row : rows) {
    for (std::size_t at = 0; at < std::min(row.size(), widths.size()); ++at)
      widths[at] = std::max(widths[at], row[at].size());
  }
  std::string text;
  for (const auto& row : rows) {
    for (std::size_t at = 0; at < row.size(); ++at) {
      if (at >= widths.size()) {
        text += "  " + row[at];
      } else if (at != table.text_column) {
        text += fmt::format("  {:>{}}", row[at], widths[at]);
      } else {
        text += fmt::format("  {:<{}}", row[at], at + 1 == row.size() ? 1 : widths[at]);
      }
    }
    text.resize(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return text;
}

}  // namespace

std::string render(const TextTable& table) {
  if (table.rows.empty()) return "";
  std::string text = table.title.empty() ? "" : "\n" + table.title + "\n";
  if (!table.header.empty()) return text + render_columns(table);
  for (const auto& row : table.rows) text += summary_line(row[0], row[1]);
  return text;
}

std::string render_wrapped(const TextTable& table) {
  constexpr std::size_t kValueColumns = 85;
  std::string text;
  for (const auto& row : table.rows) {
    std::string_view label = row[0];
    for (std::string_view rest = row[1]; !rest.empty(); label = "") {
      std::size_t end = rest.size() <= kValueColumns ? rest.size() : rest.rfind(' ', kValueColumns);
      if (end == std::string_view::npos) end = std::min(rest.find(' '), rest.size());
      text += summary_line(label, rest.substr(0, end));
      rest.remove_prefix(std::min(end + 1, rest.size()));
    }
  }
  return text;
}

std::string summary_line(std::string_view label, std::string_view value) {
  return fmt::format("{:<15}{}\n", label, value);
}

std::string describe_process(const TraceInfo& trace) {
  return fmt::format("{} (pid {}, parent {})", in_quotes(trace.process.command), trace.process.pid,
                     trace.process.parent);
}

std::string describe_calls(const TraceInfo& trace) {
  return fmt::format("{}; {} failed, {} never freed, {} of unknown addresses", grouped(trace.calls),
                     grouped(trace.failed_calls), counted(trace.never_freed, "block"),
                     counted(trace.unknown_frees, "free"));
}

std::string summarize_trace(const Table& table) {
  if (!table.trace) return "";
  return summary_line("process", describe_process(*table.trace)) +
         summary_line("calls", describe_calls(*table.trace));
}

std::string describe_fragmentation(Bytes makespan, Bytes max_load, Bytes scratch) {
  const Bytes waste = makespan - max_load - scratch;
  return fmt::format("{}, {}{}", exact_size(waste), percent(waste, max_load + scratch),
                     scratch > 0 ? ", beside " + grouped(scratch) + " B for kernels' scratch" : "");
}

std::string describe_narrowing(const Table& table) {
  return table.narrowed_to.empty() ? "" : ", for " + table.narrowed_to;
}

std::string describe_reserved(Bytes reserved, Bytes needed) {
  const std::string text = exact_size(reserved) + " by PyTorch";
  return reserved < needed ? text
                           : fmt::format("{}, {} more", text, percent(reserved - needed, needed));
}

Bytes add_pool_figure(const Table& table, Bytes sum, Bytes figure) {
  if (__builtin_add_overflow(sum, figure, &sum))
    throw Error(table.name + ": the pools together overflow 63 bits");
  return sum;
}

Json trace_json(const TraceInfo& trace) {
  return {{"command", trace.process.command},    {"pid", trace.process.pid},
          {"parent", trace.process.parent},      {"allocator", trace.process.allocator},
          {"complete", trace.complete},          {"calls", trace.calls},
          {"failed_calls", trace.failed_calls},  {"never_freed", trace.never_freed},
          {"unknown_frees", trace.unknown_frees}};
}

std::string dump(const Json& json) {
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace idealloc
