#include "apps/commands/support/drawings.h"

#include "analyzer/pictures/html.h"
#include "analyzer/pictures/sections.h"
#include "analyzer/pictures/static_page.h"
#include "analyzer/pictures/svg.h"
#include "analyzer/profiles/pprof.h"

namespace idealloc {

FlagGroup Drawings::flags() {
  return {"What to write",
          {{"html", "FILE", "an interactive report"},
           {"svg", "FILE", "a picture of the plan, or of a trace's resident memory"},
           {"json", nullptr, "print the results as one JSON object"},
           {"pprof", "FILE", "a trace's heap profile at that moment, for pprof; name it .pb.gz"},
           {"folded", "FILE", "a trace's stacks, for flame-graph tools"},
           {"folded-by", "WEIGHT",
            "what a stack weighs there: peak (its bytes at max load; the default), allocations or "
            "never-freed; or at that "
            "moment, total or a part: live (the default with --at), rounding, stranded, "
            "unreturned, other, untouched"}}};
}

Drawings::Drawings(const Arguments& arguments) {
  constexpr std::size_t kFirstPart = 3;
  std::vector<std::string_view> weights{"peak", "allocations", "never-freed"};
  for (const Part part : kParts) weights.emplace_back(name_of(part));
  weights.emplace_back("total");
  const bool has_moment = arguments.has("at") || arguments.has("whole-run");
  const std::size_t chosen =
      arguments.choice("folded-by", weights).value_or(has_moment ? kFirstPart : 0);
  if (chosen < kFirstPart && has_moment)
    throw Error("--folded-by: with --at or --whole-run, give total or a part, such as live");
  if (chosen < kFirstPart) weight_ = static_cast<Weight>(chosen);
  if (chosen >= kFirstPart && chosen < kFirstPart + kParts.size())
    part_ = kParts[chosen - kFirstPart];
  if (arguments.has("svg") && arguments.has("whole-run"))
    throw Error("--svg draws one process. For a whole run, use --html");

  std::vector<std::string> inputs = arguments.files();
  for (const char* flag : {"against", "baseline"}) {
    if (const auto path = arguments.text(flag)) inputs.push_back(*path);
  }
  std::vector<std::string> paths;
  const auto open = [&](const char* flag, std::optional<Output>& output) {
    const auto path = arguments.text(flag);
    if (!path) return;
    if (arguments.files().size() > 1)
      throw Error(std::string("--") + flag + " takes one file to analyze, not several");
    if (std::ranges::count(paths, *path) > 0)
      throw Error(std::string("--") + flag + ": another output has the same name");
    output.emplace(paths.emplace_back(*path), inputs);
    takes_standard_output_ |= output->is_standard_output();
  };
  open("html", html_);
  open("svg", svg_);
  open("folded", folded_);
  open("pprof", pprof_);
  if (pprof_ && pprof_->path().ends_with(".zst"))
    throw Error(pprof_->name() + ": pprof does not read zstd. Name it .pb.gz");
}

void Drawings::write(const Analysis& analysis, const WholeRun* run, const Comparison* comparison) {
  if (folded_ && weight_ && !analysis.sites) {
    throw Error(
        "--folded needs call stacks: use idealloc-trace --stacks 16, and analyze that "
        "trace, or its plan --against it");
  }
  if (pprof_ || (folded_ && !weight_)) write_profiles(analysis, run);
  if (folded_ && weight_) analysis.sites->write_folded(*weight_, *folded_);
  if (svg_) write_svg(analysis, *svg_);
  if (!html_) return;
  std::string sections = comparison != nullptr ? section_on(*comparison) : "";
  if (run != nullptr) sections += section_on(*run);
  if (!sections.empty()) sections += heading_of(analysis.table.name + " by itself");
  write_html(analysis, *html_, sections);
}

void Drawings::write_profiles(const Analysis& analysis, const WholeRun* run) {
  if (!analysis.resident)
    throw Error(analysis.table.name +
                ": a profile is of a whole trace, or of a plan --against one, without --min-size");
  const Resident& resident = *analysis.resident;
  const Account& moment = resident.moments[resident.featured()];
  Profile profile = run != nullptr ? run->chosen : Profile::of(resident, moment);
  if (run == nullptr && pprof_)
    profile.add_allocations(*analysis.trace, resident.owners, moment.time);
  if (!resident.owners.has_stacks())
    print_note(
        analysis.trace->name +
        ": note: without --stacks 16, the sizes of blocks stand in for the profile's stacks");
  if (pprof_) write_pprof(profile, resident.info.process.program, *pprof_);
  if (folded_ && !weight_) profile.write_folded(part_, *folded_);
}

}  // namespace idealloc
