#include "adapter/flags.h"

#include <fmt/format.h>

#include <future>

#include "adapter/write.h"
#include "core/progress_line.h"
#include "core/text.h"

namespace idealloc {
namespace {

Table read_showing_progress(const std::string& path, ReadOptions options) {
  ProgressLine line;
  options.progress = [&](std::uint64_t read, std::uint64_t total) {
    line.update(
        total == 0 ? "reading: " + binary_size(static_cast<Bytes>(read))
                   : fmt::format("reading: {}%", std::min<std::uint64_t>(100 * read / total, 100)));
  };
  return read_as_flagged(path, options);
}

}  // namespace

std::vector<Flag> with_read_flags(std::vector<Flag> flags) {
  flags.insert(
      flags.end(),
      {{"semantics", "ex|inex|in",
        "which ends of a lifetime belong to it (default: ex; in, if the column is called \"end\")"},
       {"alignment", "N", "align every buffer to this too"},
       {"min-size", "BYTES", "leave out the buffers that are smaller"},
       {"pass-through", "COLUMN", "give this column no meaning, whatever its name", true},
       {"trace-sizes", "rounded|usable",
        "sizes of a trace's jobs: the request rounded up to 16 (default), or the allocator's own"},
       {"candidate", "smallest|largest|random",
        "which size of an IOPDDL node to take (default: smallest)"},
       {"reuse", "none|views|in-place|overlap",
        "how far a model's tensors may share memory (default: views; for checking a plan, any)"},
       {"kernels", "SET",
        "the kernels that will run a model: reference, cmsis-nn, cmsis-nn-dsp, cmsis-nn-helium, "
        "esp-nn, esp-nn-s3 or all (default: all)"},
       {"keep-inputs", nullptr, "a model's inputs must still be intact after it has run"},
       {"dim", "NAME=N", "the value of an ONNX model's symbolic dimension", true},
       {"shape", "TENSOR=[TYPE:]N,N,...", "the shape of an ONNX tensor that cannot be inferred",
        true},
       {"seed", "N", "the source of all randomness (default: 0)"}});
  return flags;
}

ReadOptions read_options(const Arguments& arguments) {
  ReadOptions options;
  if (const auto semantics = arguments.choice("semantics", kSemanticsNames)) {
    options.semantics = static_cast<Semantics>(*semantics);
  }
  options.passed_through = arguments.all("pass-through");
  options.alignment = arguments.bytes("alignment");
  if (options.alignment == 0) throw Error("--alignment: must be at least 1");
  options.min_size = arguments.bytes("min-size").value_or(0);
  options.usable_sizes = arguments.choice("trace-sizes", {"rounded", "usable"}) == 1U;
  options.candidate = static_cast<Candidate>(
      arguments.choice("candidate", {"smallest", "largest", "random"}).value_or(0));
  options.seed = arguments.count("seed").value_or(0);
  if (const auto reuse = arguments.choice("reuse", kReuseNames))
    options.model.reuse = static_cast<Reuse>(*reuse);
  if (const auto kernels = arguments.choice("kernels", kKernelsNames))
    options.model.kernels = static_cast<Kernels>(*kernels);
  options.model.keep_inputs = arguments.has("keep-inputs");
  options.model.dimensions = arguments.all("dim");
  options.model.shapes = arguments.all("shape");
  options.model.reorder = arguments.has("reorder");
  return options;
}

Table read_as_flagged(const std::string& path, const ReadOptions& options) {
  Table table = read_table(path, options);
  // A trace's lifetimes are not open to interpretation; the flag says how to write them.
  if (table.trace && options.semantics) table.set_semantics(*options.semantics);
  if (options.min_size > 0) table.drop_smaller_than(options.min_size);
  if (options.alignment) table.align_all(*options.alignment);
  return table;
}

void require_model_for_flags(const Table& table, const ReadOptions& options) {
  if (table.model || !options.model.any()) return;
  throw Error(table.name +
              ": --reuse, --kernels, --keep-inputs, --reorder, --dim and --shape are for models, "
              "and this is none");
}

Table load_table(const std::string& path, const ReadOptions& options) {
  Table table = read_showing_progress(path, options);
  std::ranges::for_each(table.notes, print_note);
  return table;
}

std::pair<Table, Table> load_tables(const std::string& first, const std::string& second,
                                    const ReadOptions& options) {
  // Two readers of one pipe would each get parts of it.
  auto other = std::async(
      first == second ? std::launch::deferred : std::launch::async | std::launch::deferred,
      [&] { return read_as_flagged(first, options); });
  std::pair<Table, Table> tables;
  tables.second = read_showing_progress(second, options);
  tables.first = other.get();
  std::ranges::for_each(tables.first.notes, print_note);
  // A plan has its input's columns, of which once is enough to hear.
  const auto is_said = [&](const std::string& note) {
    return note.starts_with(tables.second.name) &&
           std::ranges::count(tables.first.notes,
                              tables.first.name + note.substr(tables.second.name.size())) > 0;
  };
  for (const std::string& note : tables.second.notes) {
    if (!is_said(note)) print_note(note);
  }
  return tables;
}

void save_table(Table& table, Output& output) {
  ProgressLine line;
  // The line would be mixed into a file that goes to the terminal.
  if (!output.is_terminal()) {
    output.watch([&](std::uint64_t bytes) {
      line.update("writing: " + binary_size(static_cast<Bytes>(bytes)));
    });
  }
  write_table(table, output);
  output.watch({});
}

Capacities::Capacities(const Arguments& arguments) {
  for (const std::string& text : arguments.all("capacity")) {
    const std::size_t equals = text.rfind('=');
    const bool named = equals != std::string::npos;
    const Bytes bytes = parse_bytes("capacity", named ? text.substr(equals + 1) : text);
    if (named ? !by_pool_.emplace(text.substr(0, equals), bytes).second : common_.has_value()) {
      throw Error(fmt::format("--capacity: {} gives a capacity a second time", in_quotes(text)));
    }
    if (!named) common_ = bytes;
  }
}

void Capacities::check(const Table& table) const {
  auto unknown = by_pool_;
  if (const Column* pools = table.find(Role::Pool)) {
    for (JobIndex row = 0; row < table.size() && !unknown.empty(); ++row)
      unknown.erase(pools->cells[row]);
  }
  if (unknown.empty() || table.size() == 0) return;
  throw Error(
      fmt::format("--capacity: {} has no pool {}", table.name, in_quotes(unknown.begin()->first)));
}

std::optional<Bytes> Capacities::of(const std::string& pool) const {
  const auto found = by_pool_.find(pool);
  return found != by_pool_.end() ? found->second : common_;
}

}  // namespace idealloc
