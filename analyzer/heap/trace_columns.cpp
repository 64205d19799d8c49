#include "analyzer/heap/trace_columns.h"

#include <fmt/format.h>

#include "analyzer/heap/heap.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

template <typename Number>
std::string_view formatted(TextColumn::Scratch& scratch, fmt::format_string<Number> format,
                           Number number) {
  return {scratch.data(),
          fmt::format_to_n(scratch.data(), scratch.size(), format, std::move(number)).out};
}

}  // namespace

void add_trace_columns(Table& trace, const SiteOptions& options) {
  using Scratch = TextColumn::Scratch;
  const TraceInfo& info = *trace.trace;
  const auto add = [&](const char* name, TextColumn::Compute compute, bool is_number = true) {
    trace.columns.push_back({name, Role::Other,
                             TextColumn::computed(trace.size(), std::move(compute)),
                             std::vector<bool>(trace.size(), is_number)});
  };
  add("thread", [&](std::size_t row, Scratch& scratch) {
    return formatted(scratch, "{}", info.threads[row]);
  });
  if (const std::vector<ClockMark>& marks = info.samples.marks; !marks.empty()) {
    const auto seconds_at = [&marks](Time time, Scratch& scratch) {
      const auto next = std::ranges::upper_bound(marks, time, {}, &ClockMark::time);
      return formatted(scratch, "{:.6f}", next == marks.begin() ? 0 : std::prev(next)->seconds);
    };
    add("born_seconds", [&trace, seconds_at](std::size_t row, Scratch& scratch) {
      return seconds_at(trace.jobs()[row].lower, scratch);
    });
    add("died_seconds", [&trace, seconds_at](std::size_t row, Scratch& scratch) {
      return seconds_at(trace.jobs()[row].upper, scratch);
    });
  } else {
    trace.notes.push_back(
        trace.name +
        ": note: a trace of an earlier release has no clock, so the table has no seconds");
  }
  add("real_address", [&](std::size_t row, Scratch& scratch) {
    return formatted(scratch, "{}", info.addresses[row] & kAddressMask);
  });

  if (info.stacks.size() == 1)
    return trace.notes.push_back(
        trace.name +
        ": note: the table has no call sites. For them, use idealloc-trace --stacks 16");
  const CallSites sites(trace, 0, options);
  std::ranges::move(sites.notes(), std::back_inserter(trace.notes));
  std::vector<std::string> names;
  for (const CallSite& site : sites.all()) names.push_back(printable(site.text()));
  Order site_of_stack;
  for (std::uint32_t stack = 0; stack < info.stacks.size(); ++stack)
    site_of_stack.push_back(sites.site_of_stack(stack));
  add(
      "call_site",
      [&info, names, site_of_stack](std::size_t row, Scratch&) {
        return std::string_view(names[site_of_stack[info.stack_of_job[row]]]);
      },
      false);
}

}  // namespace idealloc
