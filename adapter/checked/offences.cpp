#include "adapter/checked/offences.h"

#include <fmt/format.h>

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

}  // namespace idealloc
