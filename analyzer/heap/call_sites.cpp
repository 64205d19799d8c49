#include "analyzer/heap/call_sites.h"

#include <fmt/core.h>

#include "core/text.h"

namespace idealloc {
namespace {

constexpr const char* kNoStack = "(no stack)";

}  // namespace

CallSites::CallSites(const Table& trace, Time peak)
    : trace_(trace),
      symbolizer_(trace.trace->modules),
      stack_tallies_(trace.trace->stacks.size()),
      site_of_stack_(stack_tallies_.size()) {
  const TraceInfo& info = *trace.trace;
  for (JobIndex index = 0; index < trace.size(); ++index) {
    const Job& job = trace.jobs()[index];
    Tally& tally = stack_tallies_[info.stack_of_job[index]];
    ++tally[Weight::Allocations];
    if (job.lower <= peak && peak < job.upper) tally[Weight::BytesAtPeak] += job.size;
    if (job.upper == info.end) tally[Weight::BytesNeverFreed] += job.size;
  }
  std::map<Location, std::uint32_t> numbers;
  for (std::size_t stack = 0; stack < info.stacks.size(); ++stack) {
    if (stack_tallies_[stack][Weight::Allocations] == 0) continue;
    const auto [entry, is_new] =
        numbers.try_emplace(site_in(info.stacks[stack]), static_cast<std::uint32_t>(sites_.size()));
    if (is_new) sites_.push_back({entry->first, {}});
    site_of_stack_[stack] = entry->second;
    for (const Weight weight : kWeights)
      sites_[entry->second].tally[weight] += stack_tallies_[stack][weight];
  }
}

Location CallSites::site_in(const Stack& stack) {
  for (const StackFrame frame : stack) {
    for (const Location& location : symbolizer_.locate(frame)) {
      if (!location.is_allocator) return location;
    }
  }
  return stack.empty() ? Location{kNoStack, "", 0, "", false}
                       : symbolizer_.locate(stack.back()).back();
}

std::vector<CallSite> CallSites::top(Weight weight, std::size_t count) const {
  std::vector<CallSite> sites;
  for (const JobIndex at :
       order_by(sites_.size(), [&](JobIndex site) { return -sites_[site].tally[weight]; })) {
    if (sites.size() == count || sites_[at].tally[weight] == 0) break;
    sites.push_back(sites_[at]);
  }
  return sites;
}

void CallSites::write_folded(Weight weight, Output& output) {
  std::map<std::string, Bytes> lines;
  for (std::size_t stack = 0; stack < stack_tallies_.size(); ++stack) {
    if (stack_tallies_[stack][weight] == 0) continue;
    std::vector<std::string> names;
    for (const StackFrame frame : trace_.trace->stacks[stack]) {
      for (const Location& location : symbolizer_.locate(frame)) {
        if (!names.empty() || !location.is_allocator) names.push_back(printable(location.function));
      }
    }
    if (names.empty()) names.push_back(printable(sites_[site_of_stack_[stack]].location.function));
    std::string line;
    std::ranges::reverse(names);
    for (std::string& name : names) {
      std::ranges::replace(name, ';', ':');
      line += (line.empty() ? "" : ";") + name;
    }
    lines[line] += stack_tallies_[stack][weight];
  }
  for (const auto& [line, amount] : lines) output.write(fmt::format("{} {}\n", line, amount));
  output.commit();
}

}  // namespace idealloc
