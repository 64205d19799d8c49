// idealloc-plan
#include <fmt/format.h>

#include <chrono>
#include <filesystem>
#include <future>

#include "adapter/flags.h"
#include "adapter/replay/loops.h"
#include "adapter/summary.h"
#include "adapter/write.h"
#include "core/events.h"
#include "core/progress_line.h"
#include "core/text.h"
#include "planner/algorithms.h"
#include "planner/command/interrupts.h"
#include "planner/command/outcome.h"

namespace idealloc {
namespace {

// What spreading the offsets, validating and writing take, which a time limit has to leave room
// for.
constexpr double kClosingSecondsPerJob = 0.15e-6;

class Stopwatch {
 public:
  double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

std::string default_output(const std::string& input, const Table& table) {
  const auto name =
      std::filesystem::path(input == "-" ? "stdin" : without_compression(input)).filename();
  if (table.model) return name.stem().string() + ".plan.tflite";
  for (const char* known : {".csv", ".tsv", ".txt", ".json"}) {
    if (lower_case(name.extension().string()) == known) return name.stem().string() + ".plan.csv";
  }
  return name.string() + ".plan.csv";
}

Options plan_options(const Arguments& arguments) {
  Options options;
  std::vector<std::string_view> names;
  for (const Algorithm& algorithm : algorithms()) names.push_back(algorithm.name);
  options.algorithm = names[arguments.choice("algorithm", names).value_or(0)];
  options.iterations = arguments.count("iterations", 1);
  options.seed = arguments.count("seed").value_or(0);
  options.threads = static_cast<unsigned>(
      std::min<std::uint64_t>(arguments.count("threads", 1).value_or(0), 1 << 16));
  if (const auto limit = arguments.text("time-limit"))
    options.time_limit_seconds = parse_real("time-limit", *limit);
  if (const auto limit = arguments.text("max-fragmentation"); limit && limit->ends_with('%')) {
    options.max_fragmentation_percent =
        parse_real("max-fragmentation", limit->substr(0, limit->size() - 1));
  } else {
    options.max_fragmentation = arguments.bytes("max-fragmentation");
  }
  options.cancelled = was_interrupted;
  return options;
}

PackedColumn read_warm_start(const std::string& path, const Table& table,
                             const ReadOptions& reading) {
  const Table earlier = load_table(path, reading);
  if (!earlier.has(Role::Offset))
    throw Error(earlier.name + ": a warm start must be a plan, but this has no offset column");
  PackedColumn offsets;
  RowMatcher earlier_row(table, earlier);
  for (JobIndex row = 0; row < table.size(); ++row) {
    const JobIndex match = earlier_row(row);
    if (match == kNoRow || earlier.offsets[match] == kNoOffset) {
      throw Error(
          fmt::format("{} has no offset in the warm start {}", table.describe(row), earlier.name));
    }
    offsets.push_back(earlier.offsets[match]);
  }
  return offsets;
}

// Returns all offsets. Each pool gets the share of the time that it has of the buffers still to
// plan.
PackedColumn plan_pools(Table& table, const Options& common, PackedColumn warm_start,
                        const Arguments& arguments, const Stopwatch& watch, Outcome& outcome) {
  const Capacities capacities(arguments);
  capacities.check(table);
  PackedColumn offsets(table.size(), 0);
  std::size_t waiting = table.size();
  for_each_pool(table, [&](const std::string& name, Table& pool, const Order& rows) {
    Options options = common;
    options.capacity = capacities.of(name);
    if (common.time_limit_seconds) {
      const double left = *common.time_limit_seconds - watch.seconds() -
                          kClosingSecondsPerJob * static_cast<double>(table.size());
      options.time_limit_seconds = std::max(left, 0.0) * static_cast<double>(pool.size() + 1) /
                                   static_cast<double>(waiting + 1);
    }
    waiting -= pool.size();
    outcome.pools.push_back(plan_pool(name, pool, std::move(options),
                                      rows.empty() ? std::move(warm_start) : pick(warm_start, rows),
                                      arguments.has("hardness")));
    if (rows.empty()) offsets = std::exchange(pool.offsets, {});
    for (std::size_t at = 0; at < rows.size(); ++at) offsets.set(rows[at], pool.offsets[at]);
  });
  return offsets;
}

// The validator works while the file is written, which appears only once it has passed.
void check_and_save(Table& table, const Outcome& outcome, unsigned threads, Output& output) {
  std::future<void> check =
      std::async(threads == 1 ? std::launch::deferred : std::launch::async | std::launch::deferred,
                 [&] { require_valid_plan(table, outcome.pools); });
  output.hold_for([&] {
    ProgressLine line;
    line.show("checking the plan");
    check.get();
  });
  save_table(table, output);
}

void plan_buffers(Table& table, const Options& options, const Arguments& arguments,
                  const Stopwatch& watch, Output& output, Outcome& outcome) {
  table.problem.start_address = arguments.bytes("start-address").value_or(0);
  if (arguments.has("ignore-offsets")) table.offsets = {};
  PackedColumn warm_start;
  if (const auto path = arguments.text("warm-start"))
    warm_start = read_warm_start(*path, table, read_options(arguments));
  std::optional<LoopedProblem> looped;
  if (is_replay(output)) {
    if (read_options(arguments).usable_sizes || table.problem.start_address != 0)
      throw Error("--trace-sizes usable and --start-address do not apply to a plan to run on");
    looped.emplace(table);
  }
  catch_interrupts();
  table.set_offsets(plan_pools(table, options, std::move(warm_start), arguments, watch, outcome));
  if (looped) {
    looped->restore(table);
    outcome.pools[0].plan.max_load = find_peak(table.jobs()).load;
  }
  outcome.interrupted = was_interrupted();
  if (outcome.fits()) {
    check_and_save(table, outcome, options.threads, output);
  } else {
    require_valid_plan(table, outcome.pools);
  }
}

void plan_arena(Table& table, Options options, const Arguments& arguments, Output& output,
                Outcome& outcome) {
  for (const char* flag :
       {"alignment", "start-address", "warm-start", "max-fragmentation", "hardness"}) {
    if (arguments.has(flag)) {
      throw Error(fmt::format(
          "--{} does not apply to a model. To plan its tensors as plain buffers, convert it with "
          "idealloc-adapt",
          flag));
    }
  }
  const Capacities capacities(arguments);
  capacities.check(table);
  options.capacity = capacities.of("");
  catch_interrupts();
  outcome.model = plan_model(table, options);
  outcome.pools = {outcome.model->figures};
  outcome.interrupted = was_interrupted();
  std::ranges::for_each(outcome.model->notes, print_note);
  if (outcome.fits()) save_table(table, output);
}

ExitCode run(const Arguments& arguments) {
  const Stopwatch watch;
  const std::string& input = arguments.only_file();
  ReadOptions reading = read_options(arguments);
  reading.model.ignore_plan = arguments.has("ignore-offsets");
  const Options options = plan_options(arguments);
  std::optional<Output> file;
  if (const auto path = arguments.text("output")) file.emplace(*path, arguments.files());

  Table table = load_table(input, reading);
  require_model_for_flags(table, reading);
  Output& output = file ? *file : file.emplace(default_output(input, table), arguments.files());
  check_format(table, output);
  Outcome outcome{table, options.algorithm};
  if (table.model) {
    plan_arena(table, options, arguments, output, outcome);
  } else {
    plan_buffers(table, options, arguments, watch, output, outcome);
  }
  if (outcome.fits()) outcome.written = output.path();
  outcome.seconds = watch.seconds();
  print_summary(arguments.has("json") ? outcome.json() : outcome.text(),
                output.is_standard_output());
  for (const PoolResult& pool : outcome.pools) {
    if (pool.refusal.empty()) continue;
    print_note(fmt::format("{}: {}{}", table.name,
                           table.has(Role::Pool) ? "pool " + in_quotes(pool.name) + ": " : "",
                           pool.refusal));
  }
  return outcome.fits() ? ExitCode::Done : ExitCode::No;
}

}  // namespace
}  // namespace idealloc

int main(int argc, char** argv) {
  using namespace idealloc;
  return run_command(
      {"idealloc-plan", "INPUT [OPTION]...",
       "Give each buffer of a trace, model, CSV or JSON file an offset, for the lowest peak.\n"
       "It stops at a proven optimum, when it gains next to nothing, or after a fixed amount of\n"
       "work: about 10 s on two cores, or half a second a million buffers if that is more. Ctrl-C\n"
       "writes the best plan so far. A buffer that has an offset in the input is pinned there.",
       "  idealloc-plan trace.zst\n"
       "  idealloc-plan trace.zst --min-size 64KiB -o app.replay\n"
       "  idealloc-plan model.tflite -o planned.tflite --reuse overlap --reorder\n"
       "  idealloc-plan model.csv --capacity 1MiB -o model_plan.h\n"
       "  idealloc-plan model.csv --capacity SRAM=256KiB --capacity DRAM=2GiB --json\n"
       "  idealloc-plan model.csv --warm-start model.plan.csv --time-limit 60 --seed 1\n",
       with_read_flags({
           {"output,o", "PLAN",
            "the file to write: .csv, .tsv, .json, .h, .tflite or .replay, with or without .zst or "
            ".gz, or "
            "\"-\" (default: NAME.plan.csv, or NAME.plan.tflite, in the current folder)"},
           {"capacity", "[POOL=]BYTES", "stop at the first plan that fits; exit 1 if none is found",
            true},
           {"max-fragmentation", "BYTES|PERCENT%", "stop at the first plan that wastes no more"},
           {"time-limit", "SECONDS", "go on for this long, instead of for a fixed amount of work"},
           {"iterations", "N", "make this many attempts, instead of a fixed amount of work"},
           {"algorithm", "NAME",
            "auto (default), or one of the paper's: boxing, boxing-calibrated, slff, sizefirst, "
            "sizebest, randomfirst, randombest"},
           {"start-address", "A", "the address of offset 0, for alignment (default: 0)"},
           {"ignore-offsets", nullptr, "plan afresh: the input's offsets are not pins"},
           {"warm-start", "PLAN", "start from an earlier plan, and never return a worse one"},
           {"reorder", nullptr, "run a model's operators in the order with the lowest peak"},
           {"threads", "N", "use at most this many cores; the plan is the same (default: all)"},
           {"hardness", nullptr, "also run big-rocks-first, and show the saving over it"},
           {"json", nullptr, "print the summary as one JSON object"},
       }),
       run},
      argc, argv);
}
