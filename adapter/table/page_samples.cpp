#include "adapter/table/page_samples.h"

#include <algorithm>
#include <cstdlib>

namespace idealloc {
namespace {

// Calls visit(run, may_be_zero_page). Returns false at the first run that no process could have.
template <typename Visit>
bool for_each_run(std::string_view bytes, Bytes page_bytes, Visit visit) {
  const std::uint64_t limit = (std::uint64_t{1} << 57) / page_bytes;
  const auto number = [&]() -> std::uint64_t {
    std::uint64_t value = 0;
    for (int shift = 0; shift < 56 && !bytes.empty(); shift += 7) {
      const auto byte = static_cast<std::uint8_t>(bytes[0]);
      bytes.remove_prefix(1);
      value |= std::uint64_t{byte & 0x7fU} << shift;
      if (byte < 0x80) return value;
    }
    return limit << trace::kRunFlagBits;
  };
  for (std::uint64_t end = 0; !bytes.empty();) {
    const std::uint64_t first = end + number();
    const std::uint64_t word = number();
    end = first + (word >> trace::kRunFlagBits);
    if (end == first || end >= limit) return false;
    visit(PageRun{static_cast<Bytes>(first), static_cast<Bytes>(end),
                  static_cast<trace::Area>(word % trace::kRunIsShared)},
          (word & trace::kRunIsShared) != 0);
  }
  return true;
}

}  // namespace

bool PageSamples::count_pages(PageScan& scan) const {
  constexpr Bytes kMostResidentBytes = Bytes{64} << 40;
  Bytes all[2] = {};  // Those that are surely resident, and the others.
  Bytes tracers[2] = {};
  const auto count = [&](const PageRun& run, bool may_be_zero_page) {
    all[may_be_zero_page] += run.end - run.first;
    tracers[may_be_zero_page] +=
        std::max<Bytes>(std::min(run.end, tracer.end) - std::max(run.first, tracer.first), 0);
  };
  if (!for_each_run(scan.encoded_runs, page_bytes, count)) return false;
  const Bytes beyond_sure = scan.kernel_bytes / page_bytes - all[0];
  scan.has_zero_pages = std::abs(beyond_sure) < std::abs(beyond_sure - all[1]);
  scan.tracers_pages = tracers[0] + (scan.has_zero_pages ? 0 : tracers[1]);
  scan.pages = all[0] + (scan.has_zero_pages ? 0 : all[1]) - scan.tracers_pages;
  scan.shared_pages = scan.has_zero_pages ? 0 : all[1] - tracers[1];
  return scan.pages <= kMostResidentBytes / page_bytes;
}

std::vector<PageRun> PageSamples::runs_of(const PageScan& scan) const {
  std::vector<PageRun> runs;
  for_each_run(scan.encoded_runs, page_bytes, [&](const PageRun& run, bool may_be_zero_page) {
    if (may_be_zero_page && scan.has_zero_pages) return;
    if (run.first < tracer.first)
      runs.push_back({run.first, std::min(run.end, tracer.first), run.area});
    if (run.end > tracer.end) runs.push_back({std::max(run.first, tracer.end), run.end, run.area});
  });
  return runs;
}

}  // namespace idealloc
