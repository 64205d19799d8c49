#include "analyzer/resident/advice.h"

#include <fmt/format.h>

#include <filesystem>

#include "analyzer/heap/heap.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

// Less than this is not worth a change to the program.
constexpr Bytes kLeastSaving = 1 << 20;

// What makes the allocator give free pages back to the system at once.
const char* way_to_return_pages(Allocator allocator) {
  constexpr std::array kWays{
      "malloc_trim(0)", "MALLOC_CONF=dirty_decay_ms:0,muzzy_decay_ms:0",
      "MIMALLOC_PURGE_DELAY=0 (before mimalloc 2.1: MIMALLOC_DECOMMIT_DELAY=0)",
      "TCMALLOC_AGGRESSIVE_DECOMMIT=true", "the allocator's setting for returning pages"};
  return kWays[static_cast<std::size_t>(allocator)];
}

class Adviser {
 public:
  Adviser(const Resident& resident, const Account& moment)
      : resident_(resident),
        moment_(moment),
        sites_(shares_by_site(moment, resident.owners)),
        allocator_(allocator_of(resident.info.process)) {}

  Advice on_live() const {
    if (moment_.parts.total() < 4 * kLeastSaving) return {"nothing: the process is small"};
    const SiteShare& site = top(Part::Live);
    return {fmt::format("asking for less, since little is wasted. Start with {}: {} in {}",
                        name_of(site), binary_size(site.parts[Part::Live]),
                        counted(site.blocks, "block"))};
  }

  Advice on_rounding() const {
    const SiteShare& site = top(Part::Rounding);
    const Bytes saving = site.parts[Part::Rounding] + header_bytes(resident_, site.blocks);
    const Bytes blocks = std::max<Bytes>(site.blocks, 1);
    return {
        fmt::format("allocating many {} at once, in an array or a pool. On average, each asks for "
                    "{} and takes {}. That saves up to {}",
                    blocks_of(site), round_size(site.parts[Part::Live] / blocks),
                    round_size((site.parts[Part::Live] + saving) / blocks), binary_size(saving)),
        saving};
  }

  // A page comes free only once all its blocks have gone, so this names sites until most is
  // covered.
  Advice on_stranded() const {
    constexpr std::size_t kMostNamed = 3;
    std::vector<SiteShare> sites = sites_;
    std::ranges::stable_sort(sites, std::greater{}, [&](const SiteShare& site) {
      return free_bytes(site.parts, site.blocks);
    });
    std::string names;
    Bytes saving = 0;
    for (std::size_t at = 0; at < std::min(sites.size(), kMostNamed) &&
                             saving < free_bytes(moment_.parts, moment_.blocks) / 10 * 7;
         ++at) {
      names += at == 0 ? blocks_of(sites[at]) : " and " + name_of(sites[at]);
      saving += free_bytes(sites[at].parts, sites[at].blocks);
    }
    return {fmt::format("keeping the lasting {} together: allocate them apart from short-lived "
                        "ones, or copy them once their neighbours have gone. That frees up to {}, "
                        "which go back to the system with {}",
                        names, binary_size(saving), way_to_return_pages(allocator_)),
            saving};
  }

  Advice on_unreturned() const {
    const Bytes saving = returnable(moment_);
    if (allocator_ != Allocator::Glibc)
      return {fmt::format("running it with {}, so that free pages go back at once. That saves up "
                          "to {}, and costs page faults",
                          way_to_return_pages(allocator_), binary_size(saving)),
              saving};
    // With one arena, each thread reuses what the others have freed. The heap then needs no more
    // than the most pages that ever held live blocks.
    Bytes needed = 0;
    for (const Account& moment : resident_.moments)
      needed = std::max(needed, moment.parts.heap() - moment.parts[Part::Unreturned]);
    const Bytes by_one_arena = resident_.moments[resident_.peak].parts.heap() - needed;
    if (std::min(by_one_arena, moment_.unreturned_in_thread_arenas) > saving / 2)
      return {fmt::format(
                  "running it with MALLOC_ARENA_MAX=1, so that threads reuse each other's free "
                  "pages. That lowers the peak by about {}, but threads may wait for each other",
                  binary_size(by_one_arena)),
              by_one_arena};
    return {fmt::format("calling malloc_trim(0) once the {} are freed. That returns about {}",
                        blocks_of(top(Part::Unreturned)), binary_size(saving)),
            saving};
  }

  Advice on_other() const {
    if (moment_.parts.total() < 4 * kLeastSaving) return on_live();
    const SiteShare& site = top(Part::Other);
    switch (site.owner) {
      case Owners::kInherited:
        return {
            fmt::format("the trace of pid {}, from which this process was forked with that memory",
                        resident_.info.process.parent)};
      case Owners::kThreadStacks:
        return {
            "fewer threads, or less on their stacks. A stack's pages stay resident once they are "
            "touched"};
      case Owners::kStaticData:
        return {
            "smaller static arrays, or fewer libraries. `nm --size-sort` lists a binary's data"};
      default: break;
    }
    const std::string program = std::filesystem::path(resident_.info.process.program).filename();
    if (program.starts_with("python") || name_of(site).starts_with("_PyObject_Arena"))
      return {
          "tracing it again with PYTHONMALLOC=malloc. Python keeps small objects in pools of its "
          "own, inside which the tracer cannot see"};
    return {
        fmt::format("looking at {}. If that is an allocator of the program's own, make it use "
                    "malloc and trace again, to see inside",
                    name_of(site))};
  }

  // The part's bytes that a remedy for it could save.
  Bytes avoidable(Part part) const {
    if (part == Part::Stranded) return free_bytes(moment_.parts, moment_.blocks);
    return part == Part::Unreturned ? returnable(moment_)
                                    : moment_.parts[part] + header_bytes(resident_, moment_.blocks);
  }

 private:
  const SiteShare& top(Part part) const {
    return *std::ranges::max_element(sites_, {}, [&](const SiteShare& site) {
      return part == Part::Unreturned && site.owner == Owners::kAllocator ? 0 : site.parts[part];
    });
  }

  // Without brackets: "parse_header", or "blocks of 24 B".
  std::string name_of(const SiteShare& site) const {
    const Site described = resident_.owners.describe(site.owner);
    const std::string name =
        printable(described.named_caller.value_or(described.location).short_name());
    return resident_.owners.is_call(site.owner) ? name : name.substr(1, name.size() - 2);
  }
  std::string blocks_of(const SiteShare& site) const {
    return (resident_.owners.is_call(site.owner) ? "blocks of " : "") + name_of(site);
  }

  Bytes free_bytes(const Parts& parts, Bytes blocks) const {
    return std::max<Bytes>(parts[Part::Stranded] - header_bytes(resident_, blocks), 0);
  }

  // The allocator's records stay, whatever it is told.
  static Bytes returnable(const Account& moment) {
    Bytes bytes = 0;
    for (const OwnersShare& share : moment.shares)
      bytes += share.owner != Owners::kAllocator ? share.parts[Part::Unreturned] : 0;
    return bytes;
  }

  const Resident& resident_;
  const Account& moment_;
  std::vector<SiteShare> sites_;
  Allocator allocator_;
};

}  // namespace

Bytes header_bytes(const Resident& resident, Bytes blocks) {
  return allocator_of(resident.info.process) == Allocator::Glibc ? 8 * blocks : 0;
}

Part main_part(const Resident& resident, const Account& moment) {
  const Parts& parts = moment.parts;
  if (parts[Part::Other] > parts.heap()) return Part::Other;
  const Adviser adviser(resident, moment);
  constexpr std::array kWastes{Part::Rounding, Part::Stranded, Part::Unreturned};
  const Part part =
      *std::ranges::max_element(kWastes, {}, [&](Part one) { return adviser.avoidable(one); });
  return adviser.avoidable(part) >= std::max(parts.total() / 10, kLeastSaving) ? part : Part::Live;
}

Advice advise(const Resident& resident, const Account& moment) {
  const Adviser adviser(resident, moment);
  switch (main_part(resident, moment)) {
    case Part::Rounding: return adviser.on_rounding();
    case Part::Stranded: return adviser.on_stranded();
    case Part::Unreturned: return adviser.on_unreturned();
    case Part::Other: return adviser.on_other();
    default: return adviser.on_live();
  }
}

}  // namespace idealloc
