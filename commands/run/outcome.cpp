#include "commands/run/outcome.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <span>

#include "core/text/text.h"

namespace idealloc {
namespace {

using replay::Report;
using replay::Tally;

constexpr double kLittle = 0.9;  // Of the bytes.
constexpr std::uint64_t kAdvisedMinSize = 64 << 10;

Tally missed_by(const Report& report) {
  Tally sum{};
  for (const Tally& tally : report.missed)
    sum = {sum.blocks + tally.blocks, sum.bytes + tally.bytes};
  return sum;
}

std::string size_text(std::uint64_t bytes) { return binary_size(static_cast<Bytes>(bytes)); }

}  // namespace

RunOutcome::RunOutcome(const replay::Header& plan, const replay::Reports& reports)
    : plan_(plan), has_traced_name_(reports.named.count > 0) {
  const replay::Reports::List& list = has_traced_name_ ? reports.named : reports.others;
  const auto all =
      std::span(list.reports).first(std::min<std::size_t>(list.count, list.reports.size()));
  if (all.empty()) return;
  report_ = std::ranges::max(all, {}, [](const Report& report) {
    return std::pair(report.served.bytes, missed_by(report).bytes);
  });
  missed_ = missed_by(report_);
}

std::string RunOutcome::describe_difference() const {
  const auto [allocation, asked, planned] = report_.first_difference;
  if (allocation == 0) return "";
  const std::string start = fmt::format(" It first differed at allocation {}, of {} B, ",
                                        grouped(allocation), grouped(asked));
  if (planned == asked) return start + "whose place was still in use.";
  return start + (planned == 0 ? "after the plan's end."
                               : fmt::format("where the plan has {} B.", grouped(planned)));
}

std::string RunOutcome::advice() const {
  if (!has_traced_name_)
    return fmt::format("The plan is for {}, which did not run; trace this program.",
                       in_quotes(plan_.program.data()));
  if (report_.arena_bytes < plan_.arena_bytes)
    return "There was no room for the arena; raise the limit on memory.";
  if (report_.threads > 1)
    return "Its threads allocate in a different order each time; try one thread, or a larger "
           "--min-size.";
  if (plan_.min_size < kAdvisedMinSize)
    return "Try planning with --min-size 64KiB, and tracing with the same input.";
  return "Try tracing with the same input, and for at least four rounds of any loop.";
}

std::string RunOutcome::text() const {
  if (report_.pid == 0) {
    return fmt::format(
        "idealloc-run: nothing was served, since no {} took the plan. It may be built with a "
        "sanitizer, or have "
        "been started with another environment",
        plan_.is_forked != 0 ? "forked process" : "process");
  }
  const Tally& served = report_.served;
  const std::uint64_t bytes = served.bytes + missed_.bytes;
  // Rounded down, so that 100% is all.
  const std::uint64_t share =
      bytes == 0 ? 0 : static_cast<std::uint64_t>(__uint128_t{served.bytes} * 1000 / bytes);
  std::string text =
      fmt::format("idealloc-run: served {} of {}{}, {:g}% of their bytes, from an arena of {}.",
                  grouped(served.blocks), counted(served.blocks + missed_.blocks, "allocation"),
                  plan_.min_size > 0 ? " of " + size_text(plan_.min_size) + " or more" : "",
                  static_cast<double>(share) / 10, size_text(plan_.arena_bytes));
  if (static_cast<double>(share) < 1000 * kLittle) text += describe_difference() + " " + advice();
  return text;
}

std::string RunOutcome::json() const {
  using Json = nlohmann::ordered_json;
  const auto [allocation, asked, planned] = report_.first_difference;
  const Json json{{"served", report_.served.blocks},
                  {"missed", missed_.blocks},
                  {"served_bytes", report_.served.bytes},
                  {"missed_bytes", missed_.bytes},
                  {"arena_bytes", plan_.arena_bytes},
                  {"first_difference", allocation == 0 ? Json()
                                                       : Json{{"allocation", allocation},
                                                              {"size", asked},
                                                              {"planned_size", planned}}}};
  return json.dump(2) + '\n';
}

}  // namespace idealloc
