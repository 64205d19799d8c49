#include "apps/pipeline/settings.h"

#include <fmt/format.h>

#include <cassert>

#include "core/text/text.h"
#include "core/text/values.h"
#include "planner/algorithms.h"

namespace idealloc {
namespace {

using Value = const SettingValue&;

// A higher number of threads counts as this.
constexpr std::uint64_t kMostThreads = 1 << 16;

template <typename Choice>
Choice choice(Value value, const std::vector<std::string_view>& names) {
  return static_cast<Choice>(parse_choice(value.name, value.text, names));
}

Bytes limit_in_bytes(std::string_view name, std::string_view text) {
  return parse_bytes(name, text, Fraction::RoundedDown);
}

// "BYTES" for every pool, and "POOL=BYTES" for one.
void add_capacity(Settings& settings, Value value) {
  Capacities& capacities = settings.capacities;
  const std::size_t equals = value.text.rfind('=');
  const Bytes bytes = limit_in_bytes(value.name, value.text.substr(equals + 1));
  const bool is_new = equals == std::string::npos
                          ? !std::exchange(capacities.common, bytes)
                          : capacities.by_pool.emplace(value.text.substr(0, equals), bytes).second;
  if (!is_new)
    throw Error(
        fmt::format("{}: {} gives a capacity a second time", value.name, in_quotes(value.text)));
}

void add_memory(Settings& settings, Value value) {
  const std::size_t equals = value.text.rfind('=');
  settings.capacities.add_memory(std::string(value.name),
                                 equals != std::string::npos ? value.text.substr(0, equals) : "",
                                 limit_in_bytes(value.name, value.text.substr(equals + 1)));
}

void set_max_fragmentation(Settings& settings, Value value) {
  if (const std::string_view text = value.text; text.ends_with('%')) {
    settings.planner.max_fragmentation_percent =
        parse_real(value.name, text.substr(0, text.size() - 1));
  } else {
    settings.planner.max_fragmentation = limit_in_bytes(value.name, text);
  }
}

void set_alignment(Settings& settings, Value value) {
  settings.alignment = parse_bytes(value.name, value.text, Fraction::Refused);
  if (settings.alignment == 0) throw Error(fmt::format("{}: must be at least 1", value.name));
}

constexpr bool kRepeats = true;

constexpr auto kSettings = std::to_array<Setting>({
    // The memory that there is.
    {"capacity", "[POOL=]BYTES", "stop at the first plan that fits; exit 1 if none is found",
     add_capacity, kRepeats},
    {"arena", "BYTES",
     "the RAM for TFLite Micro's whole arena, where --capacity is for its tensors alone; --split "
     "then "
     "takes the least extra work that fits",
     [](Settings& to, Value value) { to.arena = limit_in_bytes(value.name, value.text); }},
    {"memory", "NAME=BYTES",
     "one of several memories, the fastest first; the most used buffers go to the fastest",
     add_memory, kRepeats},
    {"ignore-offsets", nullptr,
     "plan afresh; otherwise, a buffer with an offset in the input stays there",
     [](Settings& to, Value) { to.ignore_offsets = true; }},

    // The search.
    {"max-fragmentation", "BYTES|PERCENT%", "stop at the first plan that wastes no more",
     set_max_fragmentation},
    {"time-limit", "SECONDS", "search for this long, unless the plan is proven the smallest",
     [](Settings& to, Value value) {
       to.planner.time_limit_seconds = parse_real(value.name, value.text);
     }},
    {"iterations", "N", "make this many attempts; unlike a time limit, it is repeatable",
     [](Settings& to, Value value) {
       to.planner.iterations = parse_count(value.name, value.text, 1);
     }},
    {"threads", "N", "use at most this many cores; the plan is the same (default: all)",
     [](Settings& to, Value value) {
       to.planner.threads =
           static_cast<unsigned>(std::min(parse_count(value.name, value.text, 1), kMostThreads));
     }},
    {"seed", "N", "the source of all random choices, the planner's too (default: 0)",
     [](Settings& to, Value value) {
       to.planner.seed = to.reading.seed = parse_count(value.name, value.text);
     }},
    {"algorithm", "NAME",
     "auto (default), or one of the paper's: boxing, boxing-calibrated, slff, sizefirst, sizebest, "
     "randomfirst, randombest",
     [](Settings& to, Value value) {
       to.planner.algorithm = algorithm_names()[choice<std::size_t>(value, algorithm_names())];
     }},
    {"hardness", nullptr, "also place the largest buffers first, and show the saving over that",
     [](Settings& to, Value) { to.measures_hardness = true; }},

    // Models.
    {"kernels", "SET",
     "the library that will run a TFLite model: reference, cmsis-nn, cmsis-nn-dsp (Cortex-M4, M7, "
     "M33), cmsis-nn-helium (M55, M85), esp-nn or esp-nn-s3 (default: all, which gains the least)",
     [](Settings& to, Value value) { to.model.kernels = choice<Kernels>(value, kKernelsNames); }},
    {"reuse", "LEVEL",
     "which outputs may lie on their inputs: none; views (copies); in-place (also elementwise "
     "operators); overlap (also convolutions). Default: views; for checking a plan, any",
     [](Settings& to, Value value) { to.model.reuse = choice<Reuse>(value, kReuseNames); }},
    {"reorder", nullptr, "run the operators in the order that needs the least memory",
     [](Settings& to, Value) { to.model.reorder = true; }},
    {"split", nullptr, "run a TFLite model's largest layers a few rows at a time",
     [](Settings& to, Value) { to.model.split = true; }},
    {"max-extra-work", "PERCENT%", "how many more instructions --split may cost (default: 10%)",
     [](Settings& to, Value value) {
       to.model.max_extra_work = parse_share(value.name, value.text);
     }},
    {"keep-inputs", nullptr, "the inputs must still be intact after the model has run",
     [](Settings& to, Value) { to.model.keep_inputs = true; }},
    {"dim", "NAME=N", "the value of an ONNX model's symbolic dimension",
     [](Settings& to, Value value) { to.reading.dimensions.push_back(value.text); }, kRepeats},
    {"shape", "TENSOR=[TYPE:]N,N,...", "the shape of an ONNX tensor that cannot be inferred",
     [](Settings& to, Value value) { to.reading.shapes.push_back(value.text); }, kRepeats},

    // Traces.
    {"min-size", "BYTES", "leave out the buffers that are smaller",
     [](Settings& to, Value value) { to.min_size = limit_in_bytes(value.name, value.text); }},
    {"trace-sizes", "rounded|usable",
     "take each request rounded up to 16 (default), or what the allocator really gave",
     [](Settings& to, Value value) {
       to.reading.usable_sizes = choice<bool>(value, kTraceSizesNames);
     }},

    // Tables.
    {"alignment", "N", "align every buffer to this too", set_alignment},
    {"start-address", "A", "the address of offset 0, for alignment (default: the input's, or 0)",
     [](Settings& to, Value value) {
       to.start_address = parse_bytes(value.name, value.text, Fraction::Refused);
     }},
    {"semantics", "ex|inex|in",
     "in: a buffer is still live at its end time; ex and inex: it is not (default: ex, but in for "
     "a column called \"end\")",
     [](Settings& to, Value value) {
       to.reading.semantics = choice<Semantics>(value, kSemanticsNames);
     }},
    {"pass-through", "COLUMN", "give this column no meaning, whatever its name",
     [](Settings& to, Value value) { to.reading.passed_through.push_back(value.text); }, kRepeats},
    {"candidate", "smallest|largest|random",
     "which of a node's sizes to take from a file of the IOPDDL contest (default: smallest)",
     [](Settings& to, Value value) {
       to.reading.candidate = choice<Candidate>(value, kCandidateNames);
     }},
});

}  // namespace

std::span<const Setting> all_settings() { return kSettings; }

const Setting& setting_named(std::string_view name) {
  const auto* found = std::ranges::find(kSettings, name, &Setting::name);
  assert(found != kSettings.end());
  return *found;
}

}  // namespace idealloc
