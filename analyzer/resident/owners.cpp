#include "analyzer/resident/owners.h"

#include <algorithm>

#include "core/text/text.h"

namespace idealloc {

Owners::Owners(const TraceInfo& trace, CallSites* sites)
    : trace_(trace),
      sites_(sites),
      first_stack_(kFixedCount + static_cast<Owner>(sites != nullptr ? sites->all().size()
                                                                     : kLargestExactSize + 64)) {}

Owner Owners::site_of(Owner owner) const {
  return owner < first_stack_ ? owner : kFixedCount + sites_->site_of_stack(owner - first_stack_);
}

Site Owners::describe(Owner owner) const {
  constexpr std::array<const char*, kFixedCount> kNames{"mapped by no traced call",
                                                        "the program's own mmap",
                                                        "the program's own brk",
                                                        "thread stacks",
                                                        "static data",
                                                        "inherited from the parent",
                                                        "the allocator's own pages"};
  const auto described = [](const std::string& text) {
    return Site{{"(" + text + ")", "", 0, ""}};
  };
  if (owner < kFixedCount) return described(kNames[owner]);
  const std::uint64_t number = site_of(owner) - kFixedCount;
  if (sites_ != nullptr) return sites_->all()[number];
  if (number <= kLargestExactSize) return described("blocks of " + grouped(number) + " B");
  const Bytes most = Bytes{1} << (number - kLargestExactSize);
  return described("blocks of " + round_size(most / 2) + " to " + round_size(most));
}

std::vector<const Location*> Owners::callers_of(Owner owner) const {
  if (owner < first_stack_) return {};
  return sites_->callers_in(owner - first_stack_);
}

}  // namespace idealloc
