#include "adapter/table/checked_table.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "adapter/streams/output.h"
#include "core/system/parallel.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

template <typename Offender, typename Describe>
void describe_kind(const Offences<Offender>& offences, std::string_view noun, Describe describe,
                   std::vector<std::string>& lines) {
  for (const Offender& offender : offences.first) lines.push_back(describe(offender));
  if (offences.count > offences.first.size())
    lines.push_back(fmt::format("... {} in all", counted(offences.count, noun)));
}

}  // namespace

std::vector<std::string> describe_offences(const Table& table, const PackedColumn& offsets,
                                           const Findings& findings) {
  const auto placed = [&](JobIndex job) {
    const Job& buffer = table.jobs()[job];
    return fmt::format("{} at offset {}, live from {} to {},", table.describe(job), offsets[job],
                       buffer.lower, table.written_upper(buffer.upper));
  };
  std::vector<std::string> lines;
  describe_kind(
      findings.collisions, "collision",
      [&](const Collision& both) {
        return fmt::format("{} collides with {} from time {} to {}, at offsets {} to {}",
                           table.describe(both.second), in_quotes(table.ids()[both.first]),
                           both.lower, table.written_upper(both.upper), both.low, both.high);
      },
      lines);
  describe_kind(
      findings.misplaced, "misplaced alias",
      [&](const Link& alias) {
        return fmt::format("{} must lie {} bytes inside {}, which is at offset {}",
                           placed(alias.job), alias.bytes, in_quotes(table.ids()[alias.other]),
                           offsets[alias.other]);
      },
      lines);
  describe_kind(
      findings.misaligned, "misaligned buffer",
      [&](JobIndex job) {
        return fmt::format("{} is misaligned: start address {} + offset is no multiple of {}",
                           placed(job), table.problem.start_address, table.jobs()[job].alignment);
      },
      lines);
  describe_kind(
      findings.over_capacity, "overflowing buffer",
      [&](JobIndex job) {
        return fmt::format("{} exceeds the capacity: it ends at {}", placed(job),
                           offsets[job] + table.jobs()[job].size);
      },
      lines);
  describe_kind(
      findings.moved, "moved pin",
      [&](const Pin& pin) {
        return fmt::format("{} is pinned at {}", placed(pin.job), pin.offset);
      },
      lines);
  describe_kind(
      findings.out_of_range, "impossible offset",
      [&](JobIndex job) { return placed(job) + " is out of range"; }, lines);
  describe_kind(
      findings.unplaced, "unplaced buffer",
      [&](JobIndex job) { return table.describe(job) + " has no offset"; }, lines);
  return lines;
}

std::vector<std::string> find_offences(const Table& pool, const PackedColumn& offsets) try {
  Findings findings = examine({pool.problem, offsets});
  findings.unplaced = {};
  return describe_offences(pool, offsets, findings);
} catch (const Error& error) {
  throw Error(fmt::format("{}: {}", pool.name, error.what()));
}

namespace {

std::vector<std::string> faults_of_pool(const Table& pool, const std::optional<Claims>& claims,
                                        unsigned threads) try {
  if (claims || !pool.offsets.empty()) certify(pool.problem, pool.offsets, claims, threads);
  return {};
} catch (InvalidPlan& refusal) {
  if (!claims) refusal.findings.unplaced = {};
  return describe_offences(pool, pool.offsets, refusal.findings);
} catch (const Error& error) {
  return {fmt::format("{}: {}", pool.name, error.what())};
}

// There are claims for each pool, or none.
std::vector<std::string> faults_of(const Table& table, const std::vector<Claims>& claims,
                                   unsigned threads) {
  std::vector<std::string> faults;
  std::size_t number = 0;
  for_each_pool(table, [&](const std::string&, const Table& pool, const Order&) {
    const auto pool_claims = claims.empty() ? std::nullopt : std::optional(claims.at(number++));
    std::ranges::move(faults_of_pool(pool, pool_claims, threads), std::back_inserter(faults));
  });
  std::ranges::copy(table.runtime.faults, std::back_inserter(faults));
  if (claims.empty() || faults.empty()) return faults;
  throw Error(
      fmt::format("{}\nThis is a bug in idealloc; no plan was written", fmt::join(faults, "\n")));
}

}  // namespace

CheckedTable::CheckedTable(const Table& table, unsigned threads)
    : CheckedTable(table, {}, threads) {}

CheckedTable::CheckedTable(const Table& table, std::vector<Claims> claims, unsigned threads)
    : table_(table),
      threads_(threads),
      faults_(in_background(threads, [&table, threads, claims = std::move(claims)] {
        return faults_of(table, claims, threads);
      })) {}

void CheckedTable::require_valid(std::string_view consequence) const {
  if (!faults().empty()) throw Error(fmt::format("{}\n{}", fmt::join(faults(), "\n"), consequence));
}

CheckedOutput::CheckedOutput(const CheckedTable& checked, Use use, Output& output)
    : table_(checked.table()), threads_(checked.threads()), output_(output) {
  output.hold_for([&checked, use, path = output.name()] {
    if (use == Use::Run)
      checked.require_valid(path +
                            ": not written, since what runs on this plan may give wrong answers");
    checked.faults();
  });
}

std::string CheckedOutput::path() const { return without_compression(output_.path()); }

void CheckedOutput::write(std::string_view text) { output_.write(text); }

void CheckedOutput::write_parts(
    std::size_t count, const std::function<std::string_view(std::size_t, std::string&)>& make) {
  output_.write_parts(count, threads_, make);
}

}  // namespace idealloc
