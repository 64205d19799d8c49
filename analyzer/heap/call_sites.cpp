#include "analyzer/heap/call_sites.h"

#include <fmt/format.h>

#include "core/text/text.h"

namespace idealloc {
namespace {

constexpr const char* kNoStack = "(no stack)";

// Threads start in the runtime; the first does so in the program's _start, which calls that.
bool reaches_start_of_thread(std::span<const Location* const> stack) {
  if (is_in_runtime(*stack.back())) return stack.back()->function != kSignalFrame;
  return stack.size() > 1 && stack[stack.size() - 2]->function.starts_with("__libc_start_main");
}

// Rust's library is part of the program, and allocates for itself before it calls the program's
// own main through a function that marks the border.
bool is_start_up_of_rust(std::span<const Location* const> skipped) {
  const auto has = [&](std::string_view name) {
    return std::ranges::any_of(skipped, [&](const Location* location) {
      return location->function.find(name) != std::string::npos;
    });
  };
  return has("std::rt::lang_start") && !has("__rust_begin_short_backtrace");
}

}  // namespace

std::string folded_line(std::vector<std::string> names) {
  std::string line;
  std::ranges::reverse(names);
  for (std::string& name : names) {
    std::ranges::replace(name, ';', ':');
    line += (line.empty() ? "" : ";") + printable(name);
  }
  return line;
}

std::string Site::text() const {
  return location.text() + (named_caller ? ", under " + named_caller->text() : "");
}

CallSites::CallSites(const Table& trace, Time peak, const SiteOptions& options)
    : trace_(trace),
      filter_(options.filter),
      symbolizer_(trace.trace->modules, options.files),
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
  find_helpers();
  std::vector<bool> has_mapped(info.stacks.size());
  for (const MappingCall& call : info.samples.mappings) has_mapped[call.stack] = call.stack != 0;
  std::map<Site, std::uint32_t> numbers;
  for (std::size_t stack = 0; stack < info.stacks.size(); ++stack) {
    Tally& tally = stack_tallies_[stack];
    if (tally[Weight::Allocations] == 0 && !has_mapped[stack]) continue;
    const auto [entry, is_new] =
        numbers.try_emplace(site_in(info.stacks[stack], tally[Weight::Allocations]),
                            static_cast<std::uint32_t>(sites_.size()));
    if (is_new) sites_.push_back({entry->first, {}});
    site_of_stack_[stack] = entry->second;
    if (entry->first.is_runtime)
      std::swap(tally[Weight::BytesNeverFreed], tally[Weight::BytesKeptByRuntime]);
    for (const Weight weight : kWeights) sites_[entry->second].tally[weight] += tally[weight];
  }
}

std::vector<const Location*> CallSites::locations_of(const Stack& stack) {
  std::vector<const Location*> locations;
  for (const StackFrame frame : stack) {
    // A function that ends by jumping to another leaves no frame, but its caller names it.
    if (!locations.empty() && !locations.back()->is_named) {
      if (const Location* callee = symbolizer_.callee_of(frame, locations.back()->module))
        locations.push_back(callee);
    }
    for (const Location& location : symbolizer_.locate(frame)) locations.push_back(&location);
  }
  return locations;
}

std::vector<const Location*> CallSites::callers_in(std::uint32_t stack) {
  std::vector<const Location*> locations = locations_of(trace_.trace->stacks[stack]);
  const Location& site = sites_[site_of_stack_[stack]].location;
  const auto at =
      std::ranges::find_if(locations, [&](const Location* one) { return *one == site; });
  locations.erase(locations.begin(), at == locations.end() ? at : at + 1);
  if (locations.size() > 1 &&
      locations[locations.size() - 2]->function.starts_with("__libc_start_main"))
    locations.pop_back();
  while (!locations.empty() && is_in_runtime(*locations.back())) locations.pop_back();
  return locations;
}

// What serves a named wrapper in one stack is no call site in another.
void CallSites::find_helpers() {
  for (const Stack& stack : trace_.trace->stacks) {
    const std::vector<const Location*> locations = locations_of(stack);
    if (!locations.empty() && !locations[0]->is_named && filter_.count_skipped(locations) > 0)
      helpers_.insert(locations[0]);
  }
}

std::size_t CallSites::count_skipped(std::span<const Location* const> stack) const {
  const std::size_t helper = !stack.empty() && helpers_.contains(stack[0]) ? 1 : 0;
  return std::max(filter_.count_skipped(stack),
                  helper + filter_.count_skipped(stack.subspan(helper)));
}

Site CallSites::site_in(const Stack& stack, Bytes allocations) {
  if (stack.empty()) return {{kNoStack, "", 0, ""}};
  const std::vector<const Location*> locations = locations_of(stack);
  const bool is_full = stack.size() >= trace_.trace->process.stack_depth;
  if (!reaches_start_of_thread(locations)) (is_full ? cut_ : broken_) += allocations;
  std::size_t at = count_skipped(locations);
  if (at == locations.size()) {
    if (is_full) too_shallow_ += allocations;
    return {*locations.back()};
  }
  if (is_start_up_of_rust(std::span(locations).first(at))) return {*locations[at - 1], {}, true};
  const bool is_runtime = is_in_runtime(*locations[at]);
  // A library's constructor says more than the loader that calls it.
  if (is_runtime && at > 0 && !locations[at - 1]->is_named) --at;
  Site site{*locations[at], {}, is_runtime};
  for (auto rest = std::span(locations).subspan(at); !site.location.is_named && !rest.empty();
       rest = rest.subspan(1)) {
    if (!rest[0]->is_named || filter_.count_skipped(rest.first(1)) > 0) continue;
    if (is_runtime || !is_in_runtime(*rest[0])) site.named_caller = *rest[0];
    break;
  }
  return site;
}

std::vector<std::string> CallSites::notes() const {
  std::vector<std::string> notes = symbolizer_.notes();
  if (too_shallow_ > 0) {
    notes.push_back(fmt::format(
        "note: for {}, all {} recorded frames are of allocators and containers; trace with more",
        counted(too_shallow_, "allocation"), trace_.trace->process.stack_depth));
  }
  if (cut_ > 0) {
    notes.push_back(fmt::format("note: for {}, the stack goes on beyond the {} recorded",
                                counted(cut_, "allocation"),
                                counted(trace_.trace->process.stack_depth, "frame")));
  }
  if (broken_ > 0) {
    notes.push_back(fmt::format(
        "note: for {}, the stack ends early: at a signal handler, in generated code or in a "
        "function that cannot be unwound",
        counted(broken_, "allocation")));
  }
  return notes;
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
    const std::vector<const Location*> locations = locations_of(trace_.trace->stacks[stack]);
    std::vector<std::string> names;
    for (const Location* location : std::span(locations).subspan(count_skipped(locations)))
      names.push_back(location->function);
    if (names.empty()) names.push_back(sites_[site_of_stack_[stack]].location.function);
    lines[folded_line(std::move(names))] += stack_tallies_[stack][weight];
  }
  for (const auto& [line, amount] : lines) output.write(fmt::format("{} {}\n", line, amount));
  output.commit();
}

}  // namespace idealloc
