#include "adapter/summary.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "core/text.h"

namespace idealloc {

std::string summary_line(std::string_view label, std::string_view value) {
  return fmt::format("{:<15}{}\n", label, value);
}

std::string summarize_input(const Table& table) {
  std::string text;
  if (table.trace) {
    const TraceInfo& trace = *table.trace;
    text += summary_line("process",
                         fmt::format("{} (pid {}, parent {})", in_quotes(trace.process.command),
                                     trace.process.pid, trace.process.parent));
    text +=
        summary_line("calls", fmt::format("{}; {} failed, {} never freed, {} of unknown addresses",
                                          grouped(trace.calls), grouped(trace.failed_calls),
                                          counted(trace.never_freed, "block"),
                                          counted(trace.unknown_frees, "free")));
  }
  return text + summary_line("buffers", grouped(table.size()));
}

std::string summarize_makespan(Bytes makespan, Bytes max_load) {
  const Bytes waste = makespan - max_load;
  return summary_line("makespan", exact_size(makespan)) +
         summary_line("fragmentation",
                      fmt::format("{}, {}", exact_size(waste), percent(waste, max_load)));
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
