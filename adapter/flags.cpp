#include "adapter/flags.h"

#include <fmt/core.h>

#include "core/text.h"

namespace idealloc {

std::vector<Flag> with_read_flags(std::vector<Flag> flags) {
  flags.insert(
      flags.end(),
      {{"semantics", "ex|inex|in",
        "which ends of a lifetime belong to it (default: ex; in, if the column is called \"end\")"},
       {"trace-sizes", "rounded|usable",
        "sizes of a trace's jobs: the request rounded up to 16 (default), or the allocator's own"},
       {"candidate", "smallest|largest|random",
        "which size of an IOPDDL node to take (default: smallest)"},
       {"seed", "N", "the source of all randomness (default: 0)"}});
  return flags;
}

ReadOptions read_options(const Arguments& arguments) {
  ReadOptions options;
  if (const auto semantics = arguments.choice("semantics", kSemanticsNames)) {
    options.semantics = static_cast<Semantics>(*semantics);
  }
  options.usable_sizes = arguments.choice("trace-sizes", {"rounded", "usable"}) == 1U;
  options.candidate = static_cast<Candidate>(
      arguments.choice("candidate", {"smallest", "largest", "random"}).value_or(0));
  options.seed = arguments.count("seed").value_or(0);
  return options;
}

Table load_table(const std::string& path, const ReadOptions& options) {
  Table table = read_table(path, options);
  // A trace's lifetimes are not open to interpretation; the flag says how to write them.
  if (table.trace && options.semantics) table.set_semantics(*options.semantics);
  for (const std::string& note : table.notes) print_note(note);
  return table;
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
