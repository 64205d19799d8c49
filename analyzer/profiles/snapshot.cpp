#include "analyzer/profiles/snapshot.h"

#include <fmt/format.h>

#include <cmath>
#include <filesystem>
#include <nlohmann/json.hpp>

#include "core/text/text.h"

namespace idealloc {
namespace {

constexpr std::array<std::string_view, 4> kNamesOfNames{"call sites", "sizes", "buffers", "lost"};

// An address changes with each build, so a frame without a name is known by its module and caller.
std::string stack_of(std::span<const Location> frames) {
  std::vector<std::string> names;
  for (const Location& frame : frames) {
    if (frame.is_named) names.push_back(frame.module.empty() ? frame.function : frame.short_name());
  }
  if (!frames[0].is_named) {
    const std::string module = frames[0].module.empty() ? "(generated code)" : frames[0].module;
    names.insert(names.begin(), names.empty() ? module : module + ", under " + names[0]);
  }
  return folded_line(std::move(names));
}

StackBytes without_small(const StackBytes& stacks) {
  Bytes total = 0;
  std::map<std::string_view, Bytes> sites;
  for (const auto& [stack, bytes] : stacks) {
    total = saturating_add(total, bytes);
    sites[site_of(stack)] += bytes;
  }
  StackBytes kept;
  for (const auto& [stack, bytes] : stacks) {
    const std::string_view site = site_of(stack);
    if (bytes > 0)
      kept[sites[site] < total / 10'000 ? "(the smallest sites)"
           : bytes < total / 1000       ? std::string(site)
                                        : stack] += bytes;
  }
  return kept;
}

SnapshotMoment moment_of(const Profile& profile) {
  StackBytes stacks;
  for (const ProfileStack& stack : profile.stacks)
    stacks[stack_of(stack.frames)] += stack.parts.total();
  return {profile.parts, without_small(stacks)};
}

// Without the binary, most bytes have sites that would be taken for new ones.
Names names_of(const Profile& peak, bool has_stacks, bool has_lost_names) {
  Bytes unnamed = 0;
  for (const ProfileStack& stack : peak.stacks)
    unnamed += stack.frames[0].is_named ? 0 : stack.parts.total();
  if (has_lost_names && unnamed > peak.parts.total() / 20) return Names::Lost;
  return has_stacks ? Names::CallSites : Names::Sizes;
}

void add_max_load(const Analysis& analysis, Snapshot& snapshot) {
  StackBytes stacks;
  if (analysis.sites) {
    snapshot.names = Names::CallSites;
    for (const CallSite& site : analysis.sites->all())
      stacks[stack_of(std::vector{site.location,
                                  site.named_caller.value_or(Location{"", "", 0, "", false})})] +=
          site.tally[Weight::BytesAtPeak];
  } else if (analysis.recorded_sites) {
    snapshot.names = Names::CallSites;
    for (const PoolAnalysis& pool : analysis.pools) {
      for (const auto& [site, bytes] : pool.recorded_sites_at_peak)
        stacks[folded_line({site})] += bytes;
    }
  } else {
    // A trace's ids only count its calls.
    const bool has_ids = !analysis.table.has(Role::Requested);
    snapshot.names = has_ids ? Names::Buffers : Names::Sizes;
    auto pool = analysis.pools.begin();
    for_each_pool(analysis.table, [&](const std::string&, const Table& table, const Order&) {
      std::map<Bytes, Bytes> by_size;
      for (const auto& [job, bytes] : live_at(table, pool++->findings.peak.time)) {
        if (has_ids) stacks[folded_line({table.ids()[job]})] += bytes;
        if (!has_ids) by_size[bytes] += bytes;
      }
      for (const auto& [size, bytes] : by_size)
        stacks[folded_line({"(buffers of " + grouped(size) + " B)"})] += bytes;
    });
  }
  snapshot.at_max_load = without_small(stacks);
}

Bytes bytes_in(const Json& number) {
  if (!number.is_number_integer() || number < 0 || number > kMaxBytes / 1'000'000)
    throw Error("a size is no whole number of bytes");
  return number;
}

std::optional<Bytes> optional_bytes(const Json& object, const char* key) {
  return object.contains(key) && !object[key].is_null() ? std::optional(bytes_in(object[key]))
                                                        : std::nullopt;
}

StackBytes stacks_in(const Json& object) {
  StackBytes stacks;
  for (const auto& entry : object.items()) stacks[printable(entry.key())] = bytes_in(entry.value());
  return stacks;
}

void read_snapshot(const Json& json, Snapshot& snapshot) {
  if (json.at("version") > Snapshot::kVersion)
    throw Error("it is of a newer idealloc. Upgrade this one");
  snapshot.program = json.at("program");
  snapshot.is_whole_run = json.at("whole_run");
  const auto* names = std::ranges::find(kNamesOfNames, json.at("names").get<std::string>());
  if (names == kNamesOfNames.end()) throw Error("its \"names\" are of no known kind");
  snapshot.names = static_cast<Names>(names - kNamesOfNames.begin());
  snapshot.at_max_load = stacks_in(json.at("at_max_load"));
  for (const auto& entry : json.at("resident").items()) {
    SnapshotMoment& moment = snapshot.resident[entry.key()];
    for (const Part part : kParts) moment.parts[part] = bytes_in(entry.value().at(name_of(part)));
    moment.stacks = stacks_in(entry.value().at("stacks"));
  }
  if (!snapshot.resident.empty() &&
      !(snapshot.resident.contains("peak") && snapshot.resident.contains("mean")))
    throw Error("its \"resident\" lacks the peak or the mean");
  for (std::size_t at = 0; at < json.at("seconds").size(); ++at)
    snapshot.series.emplace_back(std::clamp(json["seconds"].at(at).get<double>(), 0.0, 1e9),
                                 bytes_in(json.at("bytes").at(at)));
}

// An earlier release lists the ten largest call sites, or buffers.
void read_largest(const Json& json, Snapshot& snapshot) {
  snapshot.lists_only_largest = true;
  snapshot.names = json.contains("call_sites") ? Names::CallSites
                   : json.contains("trace")    ? Names::Sizes
                                               : Names::Buffers;
  const auto location_in = [](const Json& place) {
    if (place.is_null()) return Location{"", "", 0, "", false};
    const std::string function = place.at("function");
    const std::string module = place.at("module");
    return Location{function, "", 0, module, !function.starts_with(module + "+0x")};
  };
  for (const Json& site : json.value("/call_sites/at_peak"_json_pointer, Json::array()))
    snapshot.at_max_load[stack_of(
        std::vector{location_in(site), location_in(site.value("named_caller", Json()))})] +=
        bytes_in(site.at("bytes_at_peak"));
  for (const Json& buffer : snapshot.names == Names::Buffers
                                ? json.value("/peak/largest"_json_pointer, Json::array())
                                : Json::array())
    snapshot.at_max_load[folded_line({buffer.at("id").get<std::string>()})] +=
        bytes_in(buffer.at("size"));
}

Snapshot figures_in(const Analysis& analysis) {
  Snapshot snapshot{.file = analysis.table.name, .max_load = analysis.max_load()};
  if (analysis.is_plan) snapshot.makespan = analysis.makespan();
  if (analysis.model)
    snapshot.whole_arena = optional_bytes(Json::parse(analysis.model->json), "whole_arena");
  if (analysis.trace != nullptr)
    snapshot.program = std::filesystem::path(analysis.trace->trace->process.program).filename();
  add_max_load(analysis, snapshot);
  return snapshot;
}

}  // namespace

std::string_view site_of(std::string_view stack) { return stack.substr(stack.rfind(';') + 1); }

std::string_view caller_of(std::string_view stack) {
  const std::size_t last = stack.rfind(';');
  return last == std::string_view::npos ? "" : site_of(stack.substr(0, last));
}

Snapshot Snapshot::of(const Analysis& analysis, const std::string& at) {
  Snapshot snapshot = figures_in(analysis);
  if (!analysis.resident) return snapshot;
  const Resident& account = *analysis.resident;
  const Profile peak = Profile::of(account, account.moments[account.peak]);
  snapshot.names = names_of(peak, account.owners.has_stacks(), account.owners.has_lost_names());
  if (!account.has_pages) return snapshot;
  snapshot.resident = {{"peak", moment_of(peak)},
                       {"mean", moment_of(Profile::of(account, account.mean))}};
  if (!at.empty())
    snapshot.resident[at] = moment_of(Profile::of(account, account.moments[account.featured()]));
  for (const Account& moment : account.moments)
    snapshot.series.emplace_back((moment.from + moment.to) / 2, moment.parts.total());
  return snapshot;
}

Snapshot Snapshot::of(const WholeRun& run, const Analysis& analysis, const std::string& at) {
  Snapshot snapshot = figures_in(analysis);
  snapshot.is_whole_run = true;
  snapshot.names = names_of(run.peak, run.has_stacks, run.has_lost_names);
  if (!run.has_pages) return snapshot;
  snapshot.resident = {{"peak", moment_of(run.peak)}, {"mean", {run.mean, {}}}};
  if (!at.empty()) snapshot.resident[at] = moment_of(run.chosen);
  snapshot.series = run.series;
  return snapshot;
}

Snapshot Snapshot::parse(const std::string& name, std::string_view json) {
  const auto refuse = [&](std::string_view cause) {
    return Error(
        fmt::format("{}: cannot take this JSON as a baseline: {}", name, printable(cause)));
  };
  try {
    const Json all = Json::parse(json);
    if (all.contains("files")) throw Error("it is of several files. Analyze one by itself");
    Snapshot snapshot{.file = name,
                      .max_load = bytes_in(all.at("max_load")),
                      .makespan = optional_bytes(all, "makespan")};
    if (all.contains("model")) snapshot.whole_arena = optional_bytes(all["model"], "whole_arena");
    all.contains("snapshot") ? read_snapshot(all["snapshot"], snapshot)
                             : read_largest(all, snapshot);
    return snapshot;
  } catch (const Json::exception& error) {
    throw refuse(
        std::string_view(error.what()).substr(std::string_view(error.what()).find(' ') + 1));
  } catch (const Error& error) {
    throw refuse(error.what());
  }
}

Json Snapshot::json() const {
  Json json{{"version", kVersion},
            {"program", program},
            {"whole_run", is_whole_run},
            {"names", kNamesOfNames[static_cast<std::size_t>(names)]},
            {"at_max_load", nlohmann::json(at_max_load)},
            {"resident", Json::object()},
            {"seconds", Json::array()},
            {"bytes", Json::array()}};
  for (const auto& [name, moment] : resident) {
    for (const Part part : kParts) json["resident"][name][name_of(part)] = moment.parts[part];
    json["resident"][name]["stacks"] = nlohmann::json(moment.stacks);
  }
  for (const auto& [seconds, bytes] : series) {
    json["seconds"].push_back(std::round(seconds * 1e6) / 1e6);
    json["bytes"].push_back(bytes);
  }
  return json;
}

}  // namespace idealloc
