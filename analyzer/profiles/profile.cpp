#include "analyzer/profiles/profile.h"

#include <fmt/format.h>

#include "adapter/streams/output.h"

namespace idealloc {
namespace {

std::vector<Location> frames_of(const Owners& owners, Owner owner) {
  const Site site = owners.describe(owner);
  std::vector<Location> frames{site.location};
  for (const Location* caller : owners.callers_of(owner)) frames.push_back(*caller);
  if (frames.size() == 1 && site.named_caller) frames.push_back(*site.named_caller);
  return frames;
}

}  // namespace

Profile Profile::of(const Resident& resident, const Account& account) {
  Profile profile{account.seconds, account.parts, {}};
  for (const OwnersShare& share : account.shares)
    profile.stacks.push_back({frames_of(resident.owners, share.owner), share.parts, share.blocks});
  return profile;
}

void Profile::add_allocations(const Table& trace, const Owners& owners, Time time) {
  std::vector<std::pair<Bytes, Bytes>> sums(owners.size());
  for (JobIndex job = 0; job < trace.size() && trace.jobs()[job].lower < time; ++job) {
    auto& [count, bytes] = sums[owners.of_block(job, trace.requested[job])];
    ++count;
    bytes = saturating_add(bytes, trace.requested[job]);
  }
  for (Owner owner = 0; owner < sums.size(); ++owner) {
    if (sums[owner].first > 0)
      stacks.push_back({frames_of(owners, owner), {}, 0, sums[owner].first, sums[owner].second});
  }
}

void Profile::write_folded(std::optional<Part> part, Output& output) const {
  std::map<std::string, Bytes> lines;
  for (const ProfileStack& stack : stacks) {
    const Bytes bytes = part ? stack.parts[*part] : stack.parts.total();
    std::vector<std::string> names;
    for (const Location& frame : stack.frames) names.push_back(frame.function);
    if (bytes > 0) lines[folded_line(std::move(names))] += bytes;
  }
  for (const auto& [line, bytes] : lines) output.write(fmt::format("{} {}\n", line, bytes));
  output.commit();
}

}  // namespace idealloc
