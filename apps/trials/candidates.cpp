#include "apps/trials/candidates.h"

#include <fmt/format.h>

#include <sstream>

#include "analyzer/heap/heap.h"
#include "apps/commands/support/processes.h"
#include "apps/trials/runner.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

struct Product {
  Allocator allocator;
  const char* name;
  const char* package;                 // Debian's.
  std::vector<const char*> libraries;  // The loader looks for them. A trace's path is never used.
};

const std::array<Product, 4> kProducts{{
    {Allocator::Glibc, "glibc", "libc6", {"libc.so.6"}},
    {Allocator::Jemalloc, "jemalloc", "libjemalloc2", {"libjemalloc.so.2"}},
    {Allocator::Mimalloc,
     "mimalloc",
     "libmimalloc-dev",
     {"libmimalloc.so", "libmimalloc.so.3", "libmimalloc.so.2"}},
    {Allocator::Tcmalloc,
     "tcmalloc",
     "libtcmalloc-minimal4",
     {"libtcmalloc_minimal.so.4", "libtcmalloc.so.4"}},
}};

struct Variant {
  const char* name;
  Environment variables;
  bool can_matter = true;
};

// From mallopt(3), and the manual's "Memory Allocation Tunables". A threshold that is set no longer
// rises as large blocks are freed. Fast bins and thread caches keep free blocks from being joined.
std::vector<Variant> glibc_variants(const TracedRun& run) {
  const bool has_large = run.largest_block >= 64 << 10;
  return {{"one arena", {{"MALLOC_ARENA_MAX", "1"}}, run.threads > 1},
          {"two arenas", {{"MALLOC_ARENA_MAX", "2"}}, run.threads > 4},
          {"mmap from 64 KiB", {{"MALLOC_MMAP_THRESHOLD_", "65536"}}, has_large},
          {"one arena, mmap from 64 KiB",
           {{"MALLOC_ARENA_MAX", "1"}, {"MALLOC_MMAP_THRESHOLD_", "65536"}},
           run.threads > 1 && has_large},
          {"no caches", {{"GLIBC_TUNABLES", "glibc.malloc.tcache_count=0:glibc.malloc.mxfast=0"}}}};
}

// From jemalloc(3), and TUNING.md.
std::vector<Variant> jemalloc_variants(const TracedRun& run) {
  return {
      {"one arena", {{"MALLOC_CONF", "narenas:1"}}, run.threads > 1},
      {"decay in 1 s", {{"MALLOC_CONF", "dirty_decay_ms:1000,muzzy_decay_ms:0"}}, run.seconds > 1},
      {"decay at once", {{"MALLOC_CONF", "dirty_decay_ms:0,muzzy_decay_ms:0"}}},
      {"one arena, decay at once",
       {{"MALLOC_CONF", "narenas:1,dirty_decay_ms:0,muzzy_decay_ms:0"}},
       run.threads > 1}};
}

// From its readme's "Environment Options". mi_version() gives 209 for 2.0.9. The delay has had its
// present name since 1.8.1 and 2.1.1; version 3 asks for huge pages unless it is told not to.
std::vector<Variant> mimalloc_variants(int version) {
  const bool says_purge = version > 210 || (version > 180 && version < 200);
  const char* delay = says_purge       ? "MIMALLOC_PURGE_DELAY"
                      : version >= 200 ? "MIMALLOC_DECOMMIT_DELAY"
                                       : "MIMALLOC_RESET_DELAY";
  return {{"purge at once", {{delay, "0"}}},
          {"purge at once, no huge pages",
           {{delay, "0"}, {"MIMALLOC_ALLOW_THP", "0"}},
           version >= 300}};
}

// From gperftools' "TCMalloc: Modifying Runtime Behavior".
std::vector<Variant> tcmalloc_variants(const TracedRun& run) {
  return {{"decommit at once", {{"TCMALLOC_AGGRESSIVE_DECOMMIT", "true"}}},
          {"small thread caches",
           {{"TCMALLOC_MAX_TOTAL_THREAD_CACHE_BYTES", "1048576"}},
           run.threads > 1}};
}

std::vector<Variant> variants_of(Allocator allocator, const std::string& version,
                                 const TracedRun& run) {
  if (allocator == Allocator::Glibc) return glibc_variants(run);
  if (allocator == Allocator::Jemalloc) return jemalloc_variants(run);
  return allocator == Allocator::Mimalloc ? mimalloc_variants(std::stoi(version))
                                          : tcmalloc_variants(run);
}

// The product with no setting, and then with each that can matter. None if it is not installed.
std::vector<Trial> trials_of(const Product& product, const TracedRun& run) {
  for (const char* library : product.libraries) {
    const LoadedAllocator loaded = probe({{"LD_PRELOAD", library}});
    if (loaded.library != library) continue;
    // A program that links another allocator gets glibc's back only if that is preloaded.
    Environment plain{{"LD_PRELOAD", library}};
    if (product.allocator == Allocator::Glibc && allocator_of(run.process) == Allocator::Glibc)
      plain = {};
    std::vector<Trial> trials{{product.name, plain}};
    for (Variant& variant : variants_of(product.allocator, loaded.version, run)) {
      variant.variables.insert(plain.begin(), plain.end());
      if (variant.can_matter)
        trials.push_back({fmt::format("{}, {}", product.name, variant.name), variant.variables});
    }
    return trials;
  }
  return {};
}

// A trace does not hold its environment, so today's settings are those of this process.
Trial with_todays_settings(Trial plain) {
  const std::size_t before = plain.environment.size();
  for (const auto& [name, value] : own_environment()) {
    if (is_allocators_variable(name) && name != "LD_PRELOAD") plain.environment[name] = value;
  }
  if (plain.environment.size() > before) plain.name += ", as set now";
  return plain;
}

}  // namespace

Trial parse_trial(const std::string& text) {
  const std::size_t sign = text.find('=');
  Trial trial{printable(trimmed(text.substr(0, sign))), {}};
  std::istringstream words(sign != std::string::npos ? text.substr(sign + 1) : "");
  bool is_sound = !trial.name.empty();
  for (std::string word; is_sound && words >> word;) {
    const std::string name = word.substr(0, word.find('='));
    is_sound = name != word && !name.empty() &&
               std::isdigit(static_cast<unsigned char>(name[0])) == 0 &&
               std::ranges::all_of(
                   name, [](unsigned char c) { return c == '_' || std::isalnum(c) != 0; }) &&
               trial.environment.emplace(name, word.substr(name.size() + 1)).second;
  }
  if (!is_sound || trial.environment.empty())
    throw Error(
        fmt::format("--try: {} is not a name and its variables, each once, as in "
                    "'two=MALLOC_ARENA_MAX=2 MALLOC_TOP_PAD_=0'",
                    in_quotes(text)));
  return trial;
}

void choose_trials(Trials& trials, std::vector<Trial> users) {
  const TracedProcess& process = trials.traced.process;
  std::vector<Trial>& all = trials.all;
  std::optional<Trial> traced;
  for (const Product& product : kProducts) {
    const std::vector<Trial> found = trials_of(product, trials.traced);
    if (found.empty())
      trials.notes.push_back(
          fmt::format("note: {} is not installed, so it is not tried. Debian's package is {}",
                      product.name, product.package));
    if (!found.empty() && product.allocator == allocator_of(process)) traced = found[0];
    all.insert(all.end(), found.begin(), found.end());
  }
  if (all.empty()) throw Error("idealloc-trial does not run, even on glibc. It needs /proc");
  trials.has_traced_allocator = traced.has_value();
  const Trial plain = traced.value_or(all[0]);
  Trial today = with_todays_settings(plain);
  if (const auto same = std::ranges::find(all, today.environment, &Trial::environment);
      same != all.end()) {
    today = *same;
    all.erase(same);
  }
  all.insert(all.begin(), today);
  for (Trial& trial : users) {
    if (std::ranges::count(all, trial.name, &Trial::name) > 0)
      throw Error("--try: another trial is called " + in_quotes(trial.name));
    trial.environment.insert(plain.environment.begin(), plain.environment.end());
    all.push_back(std::move(trial));
  }
}

}  // namespace idealloc
