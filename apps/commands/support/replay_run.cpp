#include "apps/commands/support/replay_run.h"

#include <fmt/format.h>
#include <zlib.h>

#include <cstring>
#include <filesystem>
#include <nlohmann/json.hpp>
#include <span>

#include "adapter/streams/source.h"
#include "core/text/text.h"

namespace idealloc {

// More than the plan of the most buffers that a table may have.
constexpr std::uint64_t kMostPlanBytes = std::uint64_t{16} << 30;

replay::Header check_plan(const std::string& path) {
  Input input = open_file(path);
  const auto refuse = [&](const std::string& cause) { throw Error(input.name() + ": " + cause); };
  if (!std::filesystem::is_regular_file(path)) refuse("the plan must be a regular file");
  replay::Header header{};
  const std::string start(input.peek(sizeof header));
  if (start.empty() || !(start.starts_with(replay::kMagic) || replay::kMagic.starts_with(start)))
    refuse("this is no plan to run on. Make one with idealloc-plan TRACE -o NAME.replay");
  if (start.size() < sizeof header) refuse("the plan is cut short within its header");
  std::memcpy(&header, start.data(), sizeof header);
  if (header.version == 0) refuse("the plan is damaged: its version is 0");
  if (header.version != replay::kVersion) {
    refuse(fmt::format("the plan is damaged, or has version {}, which needs a newer idealloc-run",
                       header.version));
  }

  const std::uint64_t bytes = std::filesystem::file_size(path);
  if (bytes != header.file_bytes) {
    refuse(fmt::format("the plan is damaged or cut short: it has {}, and should have {}",
                       counted(bytes, "byte"), grouped(header.file_bytes)));
  }
  if (!replay::is_sound(header)) refuse("the plan is damaged: its header is impossible");
  if (bytes > kMostPlanBytes) refuse("the plan is larger than the limit of 16 GiB");

  uLong checksum = 0;
  input.skip(offsetof(replay::Header, file_bytes));
  do {
    const std::string_view piece = input.view();
    checksum = crc32_z(checksum, reinterpret_cast<const Bytef*>(piece.data()), piece.size());
    input.skip(piece.size());
  } while (input.fill());
  if (checksum != header.checksum) refuse("the plan is damaged: its checksum is wrong");
  return header;
}

namespace {

using replay::Report;
using replay::Stop;
using replay::Tally;

constexpr double kLittle = 0.9;  // Of the bytes.
constexpr std::uint64_t kAdvisedMinSize = 64 << 10;

std::string size_text(std::uint64_t bytes) { return binary_size(static_cast<Bytes>(bytes)); }

}  // namespace

RunOutcome::RunOutcome(const replay::Header& plan, const replay::Reports& reports)
    : plan_(plan),
      has_traced_name_(reports.named.count > 0),
      is_unknown_(!has_traced_name_ && reports.has_left_namespace) {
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

std::string RunOutcome::cause() const {
  switch (report_.stop) {
    case Stop::Limit:
      return " The arena would take over an eighth of the limit on address space, so it was not "
             "mapped. Raise `ulimit -v` and `ulimit -d`.";
    case Stop::NoRoom: return " The system refused to map the arena.";
    case Stop::GaveBack:
      return " The program ran into its limit on address space, so the arena was given back.";
    case Stop::Abandoned:
      return " An allocation was interrupted and never finished, as by a jump out of a signal "
             "handler. The plan was not used after that.";
    case Stop::Thrashing:
      return std::string(
                 " The arena's pages kept going back to the system only to be needed again, so the "
                 "plan was given up.") +
             (report_.first_difference.allocation == 0
                  ? ""
                  : " That happens if blocks are freed at other times than in the trace, as with "
                    "other input, threads or a garbage collector.");
    case Stop::None: break;
  }
  if (!has_traced_name_) {
    return fmt::format(
        "{} The plan is for {}, which did not run, or ran in a sandbox from which it cannot "
        "report. If it is another program, trace that.",
        describe_difference(), in_quotes(plan_.program.data()));
  }
  const auto [allocation, asked, planned] = report_.first_difference;
  std::string advice = "Try tracing with the same input, and for at least four rounds of any loop.";
  if (planned != 0 && plan_.min_size < kAdvisedMinSize)
    advice = "Try planning with --min-size 64KiB, and tracing with the same input.";
  if (report_.threads > 1) {
    advice += fmt::format(" If its {} allocate side by side, their order differs on each run.",
                          counted(report_.threads, "thread"));
  }
  return describe_difference() + " " + advice;
}

std::string RunOutcome::text(const std::string& obstacle) const {
  if (is_unknown_) {
    return fmt::format(
        "idealloc-run: how much {} was served is unknown, since a program cannot report from "
        "another IPC namespace. To find out, start idealloc-run inside that namespace.",
        in_quotes(plan_.program.data()));
  }
  if (report_.pid == 0 && !obstacle.empty())
    return "idealloc-run: nothing was served, since " + obstacle;
  if (report_.pid == 0 && plan_.is_forked != 0)
    return "idealloc-run: nothing was served: the plan is for a forked process, and none was "
           "forked";
  if (report_.pid == 0) {
    return "idealloc-run: nothing was served, since no process took the plan. The program did not "
           "start, is built with a sanitizer, or was given another environment";
  }
  const std::string sizes =
      plan_.min_size > 0 ? " of " + size_text(plan_.min_size) + " or more" : "";
  const std::string left =
      report_.left.blocks == 0
          ? ""
          : fmt::format(" It left {} to the real allocator, which can provide {} for less.",
                        counted(report_.left.blocks, "allocation"),
                        report_.left.blocks == 1 ? "it" : "them");
  if (report_.served.blocks + missed_.blocks == 0) {
    return "idealloc-run: nothing was served." +
           (left.empty() ? " The program made no allocation" + sizes + "." : left) +
           (has_traced_name_ ? "" : cause());
  }
  const Tally& served = report_.served;
  const std::uint64_t bytes = served.bytes + missed_.bytes;
  // Rounded down, so that 100% is all.
  const std::uint64_t share =
      bytes == 0 ? 0 : static_cast<std::uint64_t>(__uint128_t{served.bytes} * 1000 / bytes);
  const std::string text =
      fmt::format("idealloc-run: served {} of {}{}, {:g}% of their bytes, from an arena of {}.",
                  grouped(served.blocks), counted(served.blocks + missed_.blocks, "allocation"),
                  sizes, static_cast<double>(share) / 10, size_text(plan_.arena_bytes));
  const bool is_little = missed_.blocks > 0 && static_cast<double>(share) < 1000 * kLittle;
  // A thread may also find the lock taken for a moment, just before the end.
  const bool has_stopped = report_.stop != Stop::None && report_.stop != Stop::Abandoned;
  return text + left + (is_little || has_stopped ? cause() : "");
}

std::string RunOutcome::json() const {
  using Json = nlohmann::ordered_json;
  const auto [allocation, asked, planned] = report_.first_difference;
  const Json json{{"served", report_.served.blocks},
                  {"missed", missed_.blocks + report_.left.blocks},
                  {"served_bytes", report_.served.bytes},
                  {"missed_bytes", missed_.bytes + report_.left.bytes},
                  {"left", report_.left.blocks},
                  {"left_bytes", report_.left.bytes},
                  {"counts_known", !is_unknown_},
                  {"arena_bytes", plan_.arena_bytes},
                  {"first_difference", allocation == 0 ? Json()
                                                       : Json{{"allocation", allocation},
                                                              {"size", asked},
                                                              {"planned_size", planned}}}};
  return json.dump(2) + '\n';
}

}  // namespace idealloc
