// Settings, from Python's keywords. A keyword that is None keeps its default.
#include "core/text/values.h"
#include "planner/algorithms.h"
#include "python/bindings/bindings.h"

namespace idealloc::python {
namespace {

using Words = std::vector<std::string>;

// A size may be a number or a text such as "64KiB", and a number may be NumPy's, so each value is
// read as it prints.
class Keywords {
 public:
  explicit Keywords(const py::kwargs& given) : given_(given) {}

  bool has(const char* name) const { return given_.contains(name) && !given_[name].is_none(); }
  py::object operator[](const char* name) const { return given_[name]; }
  std::string text(const char* name) const { return py::str(given_[name]); }
  bool is_on(const char* name) const { return has(name) && py::bool_(given_[name]); }
  Words words(const char* name) const { return has(name) ? given_[name].cast<Words>() : Words{}; }

  std::optional<Bytes> bytes(const char* name, Fraction fraction = Fraction::RoundedDown) const {
    return has(name) ? std::optional(parse_bytes(name, text(name), fraction)) : std::nullopt;
  }
  std::optional<std::uint64_t> count(const char* name, std::uint64_t least = 0) const {
    return has(name) ? std::optional(parse_count(name, text(name), least)) : std::nullopt;
  }
  std::optional<double> share(const char* name) const {
    return has(name) ? std::optional(parse_share(name, text(name))) : std::nullopt;
  }
  // Of a dictionary. `label` is for messages.
  std::vector<std::pair<std::string, Bytes>> sizes(const char* name, const char* label) const {
    std::vector<std::pair<std::string, Bytes>> all;
    for (const auto& [key, size] : has(name) ? py::dict(given_[name]) : py::dict())
      all.emplace_back(py::str(key),
                       parse_bytes(label, std::string(py::str(size)), Fraction::RoundedDown));
    return all;
  }
  template <typename Choice>
  std::optional<Choice> choice(const char* name, const std::vector<std::string_view>& names) const {
    if (!has(name)) return {};
    return static_cast<Choice>(parse_choice(name, text(name), names));
  }

 private:
  const py::kwargs& given_;
};

Options options_of(const Keywords& given) {
  Options options;
  options.algorithm =
      algorithm_names()[given.choice<std::size_t>("algorithm", algorithm_names()).value_or(0)];
  options.iterations = given.count("iterations", 1);
  options.seed = given.count("seed").value_or(0);
  options.threads = static_cast<unsigned>(
      std::min<std::uint64_t>(given.count("threads", 1).value_or(0), kMostThreads));
  if (given.has("time_limit"))
    options.time_limit_seconds = parse_real("time_limit", given.text("time_limit"));
  const char* const waste = "max_fragmentation";
  if (std::string limit = given.has(waste) ? given.text(waste) : ""; limit.ends_with('%')) {
    limit.pop_back();
    options.max_fragmentation_percent = parse_real(waste, limit);
  } else {
    options.max_fragmentation = given.bytes(waste);
  }
  return options;
}

Settings settings_of(const py::kwargs& keywords) {
  const Keywords given(keywords);
  if (given.bytes("alignment") == 0) throw Error("alignment: must be at least 1");
  Settings settings{
      .reading =
          {.semantics = given.choice<Semantics>("semantics", kSemanticsNames),
           .passed_through = given.words("pass_through"),
           .usable_sizes = given.choice<bool>("trace_sizes", kTraceSizesNames).value_or(false),
           .candidate =
               given.choice<Candidate>("candidate", kCandidateNames).value_or(Candidate::Smallest),
           .seed = given.count("seed").value_or(0),
           .dimensions = given.words("dims"),
           .shapes = given.words("shapes")},
      .model = {given.choice<Reuse>("reuse", kReuseNames),
                given.choice<Kernels>("kernels", kKernelsNames), given.is_on("reorder"),
                given.is_on("keep_inputs"), given.is_on("ignore_offsets"), given.is_on("split"),
                given.share("max_extra_work")},
      .alignment = given.bytes("alignment", Fraction::Refused),
      .min_size = given.bytes("min_size").value_or(0),
      .start_address = given.bytes("start_address", Fraction::Refused),
      .ignore_offsets = given.is_on("ignore_offsets"),
      .capacities = {given.bytes("capacity")},
      .planner = options_of(given),
      .is_for_replay = given.is_on("replay")};
  for (const auto& [pool, bytes] : given.sizes("pool_capacities", "capacity"))
    settings.capacities.by_pool[pool] = bytes;
  for (const auto& [pool, bytes] : given.sizes("memories", "memories"))
    settings.capacities.add_memory("memories", pool, bytes);
  return settings;
}

}  // namespace

void bind_settings(py::module_& module) {
  py::class_<Settings>(module, "Settings").def(py::init(&settings_of));
}

}  // namespace idealloc::python
