// Whom resident bytes can be blamed on.
#pragma once

#include <bit>
#include <string>
#include <vector>

#include "analyzer/heap/call_sites.h"

namespace idealloc {

// A number for a call stack, for a whole call site, or for memory that no traced call has asked
// for. In a trace without stacks, the sizes of blocks stand in for call sites.
using Owner = std::uint32_t;

// The trace and the call sites must outlive it.
class Owners {
 public:
  enum Fixed : Owner {
    kUnknownMapping,   // By a bare system call, by glibc for itself, or by a library's start-up.
    kProgramsMapping,  // By mmap, in a trace without stacks.
    kBrk,
    kThreadStacks,
    kStaticData,
    kInherited,  // A forked process's, from its parent.
    kAllocator,  // Its records, and pages in which no block has lain.
    kFixedCount,
  };

  // `sites` is null without stacks.
  Owners(const TraceInfo& trace, CallSites* sites);

  std::size_t size() const { return first_stack_ + (sites_ != nullptr ? trace_.stacks.size() : 0); }
  // What site_of() gives is below this.
  std::size_t site_count() const { return first_stack_; }
  bool has_stacks() const { return sites_ != nullptr; }

  bool has_lost_names() const { return sites_ != nullptr && sites_->has_lost_names(); }

  Owner of_block(JobIndex job, Bytes requested) const {
    if (sites_ != nullptr) return first_stack_ + static_cast<Owner>(trace_.stack_of_job[job]);
    const auto size = static_cast<std::uint64_t>(requested);
    return kFixedCount + static_cast<Owner>(size <= kLargestExactSize
                                                ? size
                                                : kLargestExactSize + std::bit_width(size - 1));
  }
  Owner of_mapping(std::uint32_t stack) const {
    return stack != 0 && sites_ != nullptr ? first_stack_ + stack : kProgramsMapping;
  }

  // The owner that stands for all stacks of this one's call site. Any other stands for itself.
  Owner site_of(Owner owner) const;
  bool is_call(Owner owner) const { return owner >= kFixedCount && sites_ != nullptr; }
  // If it is no call, the function is a description in brackets: "(thread stacks)".
  Site describe(Owner owner) const;
  // Of a stack: the frames outside its call site, innermost first. Otherwise none.
  std::vector<const Location*> callers_of(Owner owner) const;

 private:
  static constexpr std::uint64_t kLargestExactSize = 4096;

  const TraceInfo& trace_;
  CallSites* sites_;
  Owner first_stack_;
};

}  // namespace idealloc
