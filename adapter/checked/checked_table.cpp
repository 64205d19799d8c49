#include "adapter/checked/checked_table.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "adapter/checked/offences.h"
#include "adapter/output/output.h"
#include "core/system/parallel.h"

namespace idealloc {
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
  if (table.model) std::ranges::copy(table.model->faults, std::back_inserter(faults));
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
