#include "analyzer/pictures/html.h"

#include <zlib.h>

#include <bit>
#include <boost/archive/iterators/base64_from_binary.hpp>
#include <boost/archive/iterators/transform_width.hpp>
#include <nlohmann/json.hpp>
#include <vector>

#include "analyzer/pictures/picture.h"
#include "analyzer/pictures/resident_pictures.h"
#include "analyzer/summary/analysis_summary.h"
#include "analyzer/summary/summary.h"
#include "core/text/text.h"
#include "report_page.h"

namespace idealloc {

std::string pack_bytes(std::string_view bytes) {
  uLongf length = compressBound(bytes.size());
  std::string deflated(length, '\0');
  if (compress2(reinterpret_cast<Bytef*>(deflated.data()), &length,
                reinterpret_cast<const Bytef*>(bytes.data()), bytes.size(), 3) != Z_OK) {
    throw std::bad_alloc();
  }
  namespace iterators = boost::archive::iterators;
  using Base64 = iterators::base64_from_binary<iterators::transform_width<const char*, 6, 8>>;
  return {Base64(deflated.data()), Base64(deflated.data() + length)};
}

std::string line_of(std::string_view text) {
  constexpr std::size_t kMaxTextBytes = 300;
  return printable(text.substr(0, kMaxTextBytes)) + (text.size() > kMaxTextBytes ? "...\n" : "\n");
}

std::string pack_numbers(std::size_t count,
                         const std::function<std::uint64_t(std::size_t)>& number_at) {
  std::vector<std::uint64_t> numbers(count);
  std::uint64_t bits = 0;
  for (std::size_t at = 0; at < count; ++at) bits |= numbers[at] = number_at(at);
  std::string planes;
  for (unsigned shift = 0; shift < 64 && bits >> shift != 0; shift += 8) {
    for (const std::uint64_t number : numbers) planes += static_cast<char>(number >> shift);
  }
  return pack_bytes(planes);
}

namespace {

constexpr std::size_t kMaxBuffers = 2'000'000;
constexpr std::size_t kMaxBufferBytes = 20'000'000;
constexpr std::size_t kMaxPools = 64;

Json table_json(const TextTable& table) {
  return {{"title", table.title}, {"header", table.header},
          {"rows", table.rows},   {"textColumn", table.text_column},
          {"curve", table.curve}, {"marked", table.marked}};
}

double since(const Picture& picture, Time time) {
  return static_cast<double>(distance(picture.start, time));
}

class PoolWriter {
 public:
  // `site_of` is empty without call sites.
  PoolWriter(const Table& table, const PoolAnalysis& pool,
             std::function<std::uint32_t(JobIndex)> site_of)
      : table_(table), pool_(pool), site_of_(std::move(site_of)) {}

  // `share` is the pool's share of the page.
  Json write(double share) const {
    const auto part = [&](std::size_t whole) {
      return static_cast<std::size_t>(share * static_cast<double>(whole)) + 500;
    };
    for (PictureLimits limits{part(kMaxBuffers), part(32768),
                              std::min<std::size_t>(part(1000) - 400, 1000), 400};
         ;) {
      const Picture picture = compose_picture(table_, pool_, limits);
      Json buffers = pack_buffers(picture);
      const std::size_t bytes = buffers.dump().size();
      if (bytes <= part(kMaxBufferBytes) + 20'000) return describe(picture, std::move(buffers));
      limits.buffers = picture.shown.size() * part(kMaxBufferBytes) / bytes * 9 / 10;
    }
  }

 private:
  Json pack_buffers(const Picture& picture) const {
    const Order& shown = picture.shown;
    const auto column = [&](auto number_of) {
      return pack_numbers(shown.size(), [&](std::size_t at) {
        return static_cast<std::uint64_t>(number_of(shown[at]));
      });
    };
    const JobList& jobs = table_.jobs();
    const std::vector<bool>& collides = pool_.findings.collides;
    const bool ids_are_positions = table_.ids().is_row_numbers() && shown.size() == table_.size();
    std::string ids;
    nlohmann::json::object_t pieces;
    for (std::size_t at = 0; at < shown.size(); ++at) {
      if (!ids_are_positions) ids += line_of(table_.ids()[shown[at]]);
      const auto gaps = table_.gaps().find(shown[at]);
      if (gaps == table_.gaps().end()) continue;
      auto& of_job = pieces[std::to_string(at)] = nlohmann::json::array();
      for (const Window& used : used_windows(jobs[shown[at]], gaps->second)) {
        of_job.push_back(
            {since(picture, used.lower), since(picture, used.upper), used.low, used.high});
      }
    }
    std::map<std::string, std::string> links;
    for (const Link& link : table_.problem.links) {
      const auto at = std::ranges::lower_bound(shown, link.job);
      if (at == shown.end() || *at != link.job) continue;
      std::string& text = links[std::to_string(at - shown.begin())];
      text += (text.empty() ? "" : "; ") + describe_link(table_, link);
    }
    Json shared = Json::array();
    for (const Window& both : picture.shared)
      shared.push_back(
          {since(picture, both.lower), since(picture, both.upper), both.low, both.high});
    return {
        {"count", shown.size()},
        {"ids", pack_bytes(ids)},
        {"lower", column([&](JobIndex job) { return distance(picture.start, jobs[job].lower); })},
        {"length",
         column([&](JobIndex job) { return distance(jobs[job].lower, jobs[job].upper); })},
        {"size", column([&](JobIndex job) { return jobs[job].size; })},
        {"offset", column([&](JobIndex job) { return table_.offsets[job]; })},
        {"collides", column([&](JobIndex job) { return !collides.empty() && collides[job]; })},
        {"site", column([&](JobIndex job) { return site_of_ ? site_of_(job) : 0; })},
        {"pieces", nlohmann::json(pieces)},
        {"links", nlohmann::json(links)},
        {"shared", shared}};
  }

  Json describe(const Picture& picture, Json buffers) const {
    const Findings& findings = pool_.findings;
    Json collisions = Json::array();
    for (const Collision& both : findings.collisions.first) {
      collisions.push_back({{"left", since(picture, both.lower)},
                            {"right", since(picture, both.upper)},
                            {"bottom", both.low},
                            {"top", both.high}});
    }
    const std::string_view grid(reinterpret_cast<const char*>(picture.grid.data()),
                                picture.grid.size());
    return {{"name", printable(pool_.name)},
            {"start", std::to_string(picture.start)},
            {"duration", picture.duration},
            {"top", picture.top},
            {"smallest", picture.smallest},
            {"largest", picture.largest},
            {"hasLinks", !table_.problem.links.empty()},
            {"maxLoad", findings.peak.load},
            {"peakTime", since(picture, std::max(findings.peak.time, picture.start))},
            {"makespan", table_.has(Role::Offset) ? Json(findings.makespan) : Json()},
            {"capacity", pool_.capacity ? Json(*pool_.capacity) : Json()},
            {"collisions", collisions},
            {"loadBins", picture.load.size()},
            {"load",
             pack_numbers(picture.load.size(), [&](std::size_t at) { return picture.load[at]; })},
            {"steps", picture.steps},
            {"merged", picture.merged},
            {"gridColumns", picture.grid_columns},
            {"grid", pack_bytes(grid)},
            {"buffers", std::move(buffers)}};
  }

  const Table& table_;
  const PoolAnalysis& pool_;
  std::function<std::uint32_t(JobIndex)> site_of_;
};

Json pools_json(const Analysis& analysis) {
  RowMatcher traced(analysis.table, analysis.sites ? *analysis.trace : analysis.table);
  Json pools = Json::array();
  for_each_pool(analysis.table, [&](const std::string&, const Table& table, const Order& rows) {
    if (pools.size() == kMaxPools) return;
    const PoolAnalysis& pool = analysis.pools[pools.size()];
    std::function<std::uint32_t(JobIndex)> site_of;
    if (analysis.sites)
      site_of = [&](JobIndex job) {
        return analysis.sites->site_of(traced(rows.empty() ? job : rows[job]));
      };
    if (analysis.recorded_sites)
      site_of = [&](JobIndex job) {
        return analysis.recorded_sites->of_row[rows.empty() ? job : rows[job]];
      };
    const double share =
        static_cast<double>(table.size() + 1) / static_cast<double>(analysis.table.size() + 1);
    Json json = PoolWriter(table, pool, site_of).write(share);
    json["figures"] = table_json(figures_of(analysis, pool));
    json["largestAtPeak"] = table_json(largest_at_peak(pool));
    pools.push_back(std::move(json));
  });
  return pools;
}

Json page_data(const Analysis& analysis) {
  std::string sites;
  std::vector<std::string> notes =
      analysis.trace != nullptr ? analysis.trace->notes : analysis.table.notes;
  if (analysis.recorded_sites) {
    for (const std::string& name : analysis.recorded_sites->names) sites += line_of(name);
  } else if (analysis.sites) {
    for (const CallSite& site : analysis.sites->all()) sites += line_of(site.text());
  }
  std::ranges::move(analysis.notes(), std::back_inserter(notes));
  if (analysis.pools.size() > kMaxPools)
    notes.push_back("Only the first " + counted(kMaxPools, "pool") + " are shown.");
  Json tables = Json::array();
  for (const TextTable& table : source_tables(analysis)) tables.push_back(table_json(table));
  return {{"file", analysis.table.name},
          {"valid", analysis.is_valid()},
          {"verdict", verdict_of(analysis)},
          {"faults", faults_of(analysis)},
          {"notes", notes},
          {"inclusiveEnds", analysis.table.semantics == Semantics::In},
          {"colours", kSizeColours},
          {"sites", pack_bytes(sites)},
          {"tables", tables},
          {"resident", analysis.resident ? resident_page_data(analysis) : Json()},
          {"pools", pools_json(analysis)}};
}

}  // namespace

void write_html(const Analysis& analysis, Output& output, std::string_view sections) {
  constexpr std::string_view kSections = "<!-- sections -->";
  constexpr std::string_view kPlaceholder = "REPORT_DATA";
  const std::string_view page = kReportPage;
  const std::size_t at = page.find(kPlaceholder);
  const std::size_t start = page.find(kSections);
  output.write(page.substr(0, start));
  output.write(sections);
  output.write(page.substr(start + kSections.size(), at - start - kSections.size()));
  // Without a "<", nothing in the data can end its element.
  const std::string data = page_data(analysis).dump(-1, ' ', false, Json::error_handler_t::replace);
  std::string_view rest = data;
  for (std::size_t next = 0; (next = rest.find('<')) != std::string_view::npos;
       rest.remove_prefix(next + 1)) {
    output.write(rest.substr(0, next));
    output.write("\\u003c");
  }
  output.write(rest);
  output.write(page.substr(at + kPlaceholder.size()));
  output.commit();
}

}  // namespace idealloc
