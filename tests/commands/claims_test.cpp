// Random mixes of input format, flags and output format. The file and each claim are compared with
// a brute force.
#include <numeric>
#include <regex>

#include "commands/commands.h"
#include "core/jobs/order.h"
#include "core/text/text.h"
#include "support/constrained.h"
#include "support/sanitizers.h"

using namespace idealloc;
using namespace idealloc::test;

namespace {

constexpr Bytes kHighest = 40;

// Nothing if a job has two links of one kind, which a row cannot hold.
std::optional<std::string> as_csv(const PackedProblem& problem) {
  using std::to_string;
  std::string text =
      "id,lower,upper,size,alignment,offset,gaps,alias,alias_offset,inplace,overlap,overlap_"
      "distance\n";
  for (JobIndex index = 0; index < problem.jobs.size(); ++index) {
    const Job job = problem.jobs[index];
    std::string pin;
    for (const Pin& one : problem.pins) pin += one.job == index ? to_string(one.offset) : "";
    std::string gaps;
    for (const Window& gap :
         problem.gaps.contains(index) ? problem.gaps.at(index) : std::vector<Window>{})
      gaps += to_string(gap.lower) + "-" + to_string(gap.upper) + "@" + to_string(gap.low) + ":" +
              to_string(gap.high) + " ";
    std::array<std::string, 3> links{",", "", ","};
    for (const auto& [kind, own, other, bytes] : problem.links) {
      std::string& cells = links[static_cast<std::size_t>(kind)];
      if (own == index && cells.size() > 1) return {};
      if (own == index)
        cells =
            "j" + to_string(other) + (kind == Link::Kind::InPlace ? "" : "," + to_string(bytes));
    }
    text += "j" + to_string(index);
    for (const Bytes number : {job.lower, job.upper, job.size, job.alignment})
      text += "," + to_string(number);
    text += "," + pin + "," + gaps + "," + links[0] + "," + links[1] + "," + links[2] + "\n";
  }
  return text;
}

// The problem that the flags describe, and which of the file's rows it has.
struct Asked {
  PackedProblem problem;
  std::string flags;
  Order rows;
};

Asked ask_at_random(const PackedProblem& given, Random& random) {
  const bool ignores_pins = random.chance(0.2);
  const Bytes min_size = given.links.empty() && random.chance(0.4) ? 3 : 0;
  const Bytes alignment = random.chance(0.2) ? 2 : 1;
  Asked asked{{.start_address = given.start_address, .links = given.links},
              " --start-address " + std::to_string(given.start_address) + " --min-size " +
                  std::to_string(min_size) + " --alignment " + std::to_string(alignment) +
                  (ignores_pins ? " --ignore-offsets" : "") +
                  (random.chance(0.3) ? " --threads 1" : "") +
                  (random.chance(0.3) ? " --algorithm slff" : "") +
                  (random.chance(0.2) ? " --iterations 1" : ""),
              {}};
  for (JobIndex row = 0; row < given.jobs.size(); ++row) {
    Job job = given.jobs[row];
    const auto pin = std::ranges::find(given.pins, row, &Pin::job);
    const bool is_pinned = pin != given.pins.end() && !ignores_pins;
    if (job.size < min_size && !is_pinned) continue;
    const auto index = static_cast<JobIndex>(asked.rows.size());
    job.alignment = std::lcm(job.alignment, alignment);
    asked.problem.jobs.push_back(job);
    if (is_pinned) asked.problem.pins.push_back({index, pin->offset});
    if (given.gaps.contains(row)) asked.problem.gaps[index] = given.gaps.at(row);
    asked.rows.push_back(row);
  }
  return asked;
}

// Without links.
Bytes max_load_by_census(const PackedProblem& problem) {
  std::map<Time, Bytes> loads{{0, 0}};
  for (JobIndex job = 0; job < problem.jobs.size(); ++job) {
    for (const Window& used : used_windows(problem, job)) {
      for (Time time = used.lower; time < used.upper; ++time) loads[time] += used.high - used.low;
    }
  }
  Bytes highest = 0;
  for (const auto& [time, load] : loads) highest = std::max(highest, load);
  return highest;
}

// Each row's number and offset, read without the product.
std::pair<Order, std::vector<Bytes>> rows_in(const std::string& text, const std::string& format) {
  const std::map<std::string, std::regex> patterns{
      {"h", std::regex(R"re(\{"j(\d+)", "", (\d+)ULL)re")},
      {"json", std::regex(R"re("id": "j(\d+)".*"offset": (\d+))re")},
      {"csv", std::regex(R"re(\nj(\d+),(?:-?\d+,){4}(\d+))re")}};
  std::pair<Order, std::vector<Bytes>> rows;
  for (std::sregex_iterator row(text.begin(), text.end(), patterns.at(format)), end; row != end;
       ++row) {
    rows.first.push_back(std::stoi((*row)[1]));
    rows.second.push_back(std::stoll((*row)[2]));
  }
  return rows;
}

}  // namespace

TEST_CASE_FIXTURE(Commands,
                  "whatever the formats and flags, the plan is valid and each claim true") {
  constexpr int kRounds = kIsSanitized ? 120 : 600;
  Random random(11);
  std::map<std::string, int> seen;
  for (int round = 0; round < kRounds; ++round) {
    const Scale scale{2 + random.below(4), 6, 4, random.chance(0.5), random.below(2)};
    const PackedProblem given =
        round % 2 == 0 ? pack(random_problem(random, scale)) : random_constrained(random, scale);
    const auto csv = as_csv(given);
    if (!csv) continue;
    const Asked asked = ask_at_random(given, random);
    const std::optional<Bytes> optimum = optimum_of(asked.problem, kHighest);
    const std::string input =
        std::array{"in.csv", "in.json", "in.tsv", "in.csv.gz", "in.json.zst"}[random.below(5)];
    const std::string format = std::array{"csv", "json", "h"}[random.below(3)];
    const Bytes capacity = random.chance(0.5)
                               ? kMaxBytes
                               : std::max<Bytes>(optimum.value_or(9) + random.below(4) - 2, 0);
    const std::string command =
        "idealloc-plan " + input + " -o out." + format + asked.flags + " --json" +
        (capacity < kMaxBytes ? " --capacity " + std::to_string(capacity) : "");
    CAPTURE(*csv);
    CAPTURE(command);
    write("given.csv", *csv);
    const Ran ran = run("rm -f out.*; idealloc-adapt given.csv -o " + input + " >&2 && " + command);
    const std::string output = read("out." + format);
    REQUIRE(output.empty() == (ran.status != 0));
    if (ran.status == 2) {
      REQUIRE(ran.err.find("bug") == std::string::npos);
      REQUIRE((!optimum || ran.err.find("but aliases put it") != std::string::npos));
      continue;
    }
    REQUIRE(optimum.has_value());
    const auto said = nlohmann::json::parse(ran.out);
    ++seen[said["fit"]];
    REQUIRE((said["max_load"] <= said["lower_bound"] && said["lower_bound"] <= *optimum));
    REQUIRE((!given.links.empty() || said["max_load"] == max_load_by_census(asked.problem)));
    REQUIRE((said["optimal"] == false || said["makespan"] == *optimum));
    REQUIRE((said["fit"] != "impossible" || *optimum > capacity));
    REQUIRE((said["fit"] == "fits") == (said["makespan"] <= capacity));
    REQUIRE((said["fit"] == "fits") == (ran.status == 0));
    REQUIRE(said.contains("narrowed_to") == (asked.rows.size() < given.jobs.size()));
    if (ran.status != 0) continue;
    const auto [rows, offsets] = rows_in(output, format);
    REQUIRE(rows == asked.rows);
    REQUIRE(is_valid_plan(asked.problem, offsets));
    REQUIRE(said["makespan"] == makespan_of(asked.problem.jobs, PackedColumn(offsets)));
    const bool names_address = lower_case(output).find("arena_start_address") != std::string::npos;
    REQUIRE((names_address || given.start_address == 0 || rows.empty()));
  }
  CHECK((seen["fits"] > kRounds / 3 && seen["impossible"] > kRounds / 20));
}
