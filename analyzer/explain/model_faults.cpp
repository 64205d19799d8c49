#include "analyzer/explain/model_faults.h"

#include <fmt/format.h>

#include "analyzer/checks/findings.h"
#include "core/text.h"

namespace idealloc {

std::vector<std::string> describe_scratch_faults(const Table& table) {
  std::vector<std::string> faults;
  if (!table.model || table.offsets.empty()) return faults;
  const ModelInfo& info = *table.model;
  const std::vector<Scratch> all = scratch_of(info.model.graph, info.timing);
  for (std::size_t at = 0; at < all.size(); ++at) {
    const Bytes offset = info.arena.scratch_offsets[at];
    for (JobIndex row = 0; row < table.size() && faults.size() < kOffendersNamed; ++row) {
      const Job job = table.jobs()[row];
      if (!conflict(job, all[at].job) || table.gaps().contains(row) ||
          table.offsets[row] >= offset + all[at].job.size ||
          offset >= table.offsets[row] + job.size)
        continue;
      faults.push_back(fmt::format("{} would be overwritten by a scratch buffer of operator {}",
                                   table.describe(row),
                                   printable(label_of(info.model.graph, all[at].moment))));
    }
  }
  return faults;
}

std::string describe_safety(const ModelInfo& info) {
  if (info.model.accelerator && info.model.has_foreign_plan())
    return "what its compiler planned for; the accelerator's own tensors cannot be checked";
  if (info.reuse() <= Reuse::Views) return "any: the plan shares no more than views";
  if (info.reuse() == Reuse::InPlace || info.model.options.kernels == Kernels::CmsisNn) {
    return "verified on TFLite Micro's reference kernels and CMSIS-NN's portable ones, not on its "
           "DSP or Helium code, nor on other vendors'";
  }
  return "verified ONLY on TFLite Micro's reference kernels. Others may give wrong answers; for "
         "CMSIS-NN's portable ones, plan with --kernels cmsis-nn";
}

}  // namespace idealloc
