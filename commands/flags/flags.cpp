#include "commands/flags/flags.h"

#include <fmt/format.h>

#include "core/text/text.h"
#include "core/text/values.h"
#include "planner/algorithms.h"

namespace idealloc {
namespace {

template <typename Enum>
std::optional<Enum> choice_of(const Arguments& arguments, std::string_view flag,
                              const std::vector<std::string_view>& names) {
  const auto position = arguments.choice(flag, names);
  return position ? std::optional(static_cast<Enum>(*position)) : std::nullopt;
}

ReadOptions reading_from(const Arguments& arguments) {
  return {.semantics = choice_of<Semantics>(arguments, "semantics", kSemanticsNames),
          .passed_through = arguments.all("pass-through"),
          .usable_sizes = arguments.choice("trace-sizes", kTraceSizesNames) == 1U,
          .candidate = choice_of<Candidate>(arguments, "candidate", kCandidateNames)
                           .value_or(Candidate::Smallest),
          .seed = arguments.count("seed").value_or(0),
          .dimensions = arguments.all("dim"),
          .shapes = arguments.all("shape")};
}

// --capacity BYTES for every pool, and --capacity POOL=BYTES for one.
Capacities capacities_from(const Arguments& arguments) {
  Capacities capacities;
  for (const std::string& text : arguments.all("capacity")) {
    const std::size_t equals = text.rfind('=');
    const bool named = equals != std::string::npos;
    const Bytes bytes =
        parse_bytes("--capacity", named ? text.substr(equals + 1) : text, Fraction::RoundedDown);
    if (named ? !capacities.by_pool.emplace(text.substr(0, equals), bytes).second
              : capacities.common.has_value())
      throw Error(fmt::format("--capacity: {} gives a capacity a second time", in_quotes(text)));
    if (!named) capacities.common = bytes;
  }
  for (const std::string& text : arguments.all("memory")) {
    const std::size_t equals = text.rfind('=');
    const bool named = equals != std::string::npos;
    capacities.add_memory("--memory", named ? text.substr(0, equals) : "",
                          parse_bytes("--memory", text.substr(equals + 1), Fraction::RoundedDown));
  }
  return capacities;
}

Options planner_options_from(const Arguments& arguments) {
  Options options;
  options.algorithm =
      algorithm_names()[arguments.choice("algorithm", algorithm_names()).value_or(0)];
  options.iterations = arguments.count("iterations", 1);
  options.seed = arguments.count("seed").value_or(0);
  options.threads = static_cast<unsigned>(
      std::min<std::uint64_t>(arguments.count("threads", 1).value_or(0), kMostThreads));
  if (const auto limit = arguments.text("time-limit"))
    options.time_limit_seconds = parse_real("--time-limit", *limit);
  if (const auto limit = arguments.text("max-fragmentation"); limit && limit->ends_with('%')) {
    options.max_fragmentation_percent =
        parse_real("--max-fragmentation", limit->substr(0, limit->size() - 1));
  } else {
    options.max_fragmentation = arguments.bytes("max-fragmentation");
  }
  return options;
}

}  // namespace

std::vector<FlagGroup> with_read_flags(std::vector<FlagGroup> groups,
                                       const std::vector<Flag>& for_models) {
  groups.push_back(
      {"For a neural network",
       {{"kernels", "SET",
         "the library that will run a TFLite model: reference, cmsis-nn, cmsis-nn-dsp (Cortex-M4, "
         "M7, M33), "
         "cmsis-nn-helium (M55, M85), esp-nn or esp-nn-s3 (default: all, which gains the least)"},
        {"reuse", "LEVEL",
         "which outputs may lie on their inputs: none; views (copies); in-place (also elementwise "
         "operators); overlap (also convolutions). Default: views; for checking a plan, any"}}});
  std::vector<Flag>& model = groups.back().flags;
  model.insert(model.end(), for_models.begin(), for_models.end());
  model.insert(model.end(),
               {{"keep-inputs", nullptr, "the inputs must still be intact after the model has run"},
                {"dim", "NAME=N", "the value of an ONNX model's symbolic dimension", true},
                {"shape", "TENSOR=[TYPE:]N,N,...",
                 "the shape of an ONNX tensor that cannot be inferred", true}});
  groups.push_back(
      {"For a trace of a program",
       {{"min-size", "BYTES", "leave out the buffers that are smaller"},
        {"trace-sizes", "rounded|usable",
         "take each request rounded up to 16 (default), or what the allocator really gave"}}});
  groups.push_back(
      {"For a table of buffers",
       {{"alignment", "N", "align every buffer to this too"},
        {"start-address", "A",
         "the address of offset 0, for alignment (default: the input's, or 0)"},
        {"semantics", "ex|inex|in",
         "in: a buffer is still live at its end time; ex and inex: it is not (default: ex, but in "
         "for a "
         "column called \"end\")"},
        {"pass-through", "COLUMN", "give this column no meaning, whatever its name", true},
        {"candidate", "smallest|largest|random",
         "which of a node's sizes to take from a file of the IOPDDL contest (default: smallest)"},
        {"seed", "N", "the source of all random choices, the planner's too (default: 0)"}}});
  return groups;
}

Settings settings_from(const Arguments& arguments) {
  if (arguments.bytes("alignment") == 0) throw Error("--alignment: must be at least 1");
  return {.reading = reading_from(arguments),
          .model = {choice_of<Reuse>(arguments, "reuse", kReuseNames),
                    choice_of<Kernels>(arguments, "kernels", kKernelsNames),
                    arguments.has("reorder"), arguments.has("keep-inputs"), false,
                    arguments.has("split"), arguments.share("max-extra-work")},
          .alignment = arguments.bytes("alignment", Fraction::Refused),
          .min_size = arguments.bytes("min-size").value_or(0),
          .start_address = arguments.bytes("start-address", Fraction::Refused),
          .ignore_offsets = arguments.has("ignore-offsets"),
          .capacities = capacities_from(arguments),
          .planner = planner_options_from(arguments),
          .measures_hardness = arguments.has("hardness")};
}

Settings showing_progress(Settings settings, ProgressLine& line) {
  settings.status = [&line](std::string_view text) { line.show(text); };
  settings.reading.progress = [&line](std::uint64_t read, std::uint64_t total) {
    line.update(
        total == 0 ? "reading: " + binary_size(static_cast<Bytes>(read))
                   : fmt::format("reading: {}%", std::min<std::uint64_t>(100 * read / total, 100)));
  };
  return settings;
}

Table load_table(const std::string& path, const Settings& settings, OffsetsAre offsets) {
  Table table = [&] {
    ProgressLine line;
    return read(path, showing_progress(settings, line), offsets);
  }();
  std::ranges::for_each(table.notes, print_note);
  return table;
}

void save_table(const CheckedTable& checked, Output& output) {
  std::optional<ProgressLine> line(std::in_place);
  // The line would be mixed into a file that goes to the terminal.
  if (!output.is_terminal()) {
    output.watch([&](std::uint64_t bytes) {
      line->update("writing: " + binary_size(static_cast<Bytes>(bytes)));
    });
  }
  std::vector<std::string> warning = write_table(checked, output);
  output.watch({});
  constexpr std::uint64_t kWorthCompressing = 100 << 20;
  if (output.bytes_written() >= kWorthCompressing && output.could_be_compressed() &&
      !is_replay(output) && !checked.table().model) {
    warning.push_back(fmt::format(
        "{0}: note: it has {1}. As {0}.zst it would be several times "
        "smaller, and all commands read that too",
        printable(output.path()), binary_size(static_cast<Bytes>(output.bytes_written()))));
  }
  line.reset();
  std::ranges::for_each(warning, print_note);
}

}  // namespace idealloc
