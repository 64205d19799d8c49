#include "analyzer/pictures/svg.h"

#include <fmt/format.h>

#include <cmath>

#include "analyzer/pictures/picture.h"
#include "analyzer/pictures/resident_pictures.h"
#include "analyzer/summary/analysis_summary.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

constexpr std::size_t kMaxPanels = 8;
constexpr std::size_t kMaxRectangles = 6000;
constexpr std::size_t kMaxWindowsDrawn = 16;  // Of one buffer; with more, it is drawn solid.
constexpr double kWidth = 1000;
constexpr double kPanelHeight = 500;
constexpr double kLeft = 76;
constexpr double kPlotWidth = 900;
constexpr double kPlotTop = 40;
constexpr double kPlotHeight = 390;
constexpr double kStepLabelsHeight = 100;

class Panel {
 public:
  Panel(const Analysis& analysis, const Table& table, const PoolAnalysis& pool, std::size_t panels,
        Output& output)
      : analysis_(analysis),
        table_(table),
        pool_(pool),
        output_(output),
        picture_(compose_picture(table, pool, {kMaxRectangles / panels, 900, 300 / panels, 130})) {}

  void draw() {
    draw_title();
    draw_axes();
    draw_merged();
    for (const JobIndex job : picture_.shown) draw_buffer(job);
    draw_shared();
    output_.write(labels_);
    draw_load();
    draw_levels();
  }

 private:
  template <typename... Arguments>
  void put(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
    output_.write(fmt::format(format, std::forward<Arguments>(arguments)...) + '\n');
  }

  double x(Time time) const {
    return kLeft +
           kPlotWidth * static_cast<double>(distance(picture_.start, time)) / picture_.duration;
  }
  double y(Bytes offset) const {
    return kPlotTop + kPlotHeight * (1 - static_cast<double>(offset) / picture_.top);
  }

  void draw_title() {
    const Findings& findings = pool_.findings;
    std::string title = counted(pool_.buffers, "buffer");
    if (table_.has(Role::Pool)) title = fmt::format("Pool {}: {}", in_quotes(pool_.name), title);
    if (analysis_.is_plan) {
      title += findings.is_valid()
                   ? ", fragmentation " +
                         percent(findings.makespan - findings.peak.load, findings.peak.load)
                   : ", INVALID, " + counted(findings.collisions.count, "collision");
    }
    put(R"(<text x="{}" y="24" font-size="15" font-weight="bold">{}</text>)", kLeft,
        escaped_for_xml(title));
    if (picture_.merged > 0) {
      put(R"(<text x="{}" y="24" text-anchor="end">the {} smallest by area are merged, in grey</text>)",
          kLeft + kPlotWidth, grouped(picture_.merged));
    }
  }

  void draw_axes() {
    const double bottom = kPlotTop + kPlotHeight;
    const auto byte_step =
        static_cast<Bytes>(std::exp2(std::max(0.0, std::ceil(std::log2(picture_.top / 8)))));
    for (Bytes level = 0; static_cast<double>(level) <= picture_.top && level < kMaxBytes;
         level = saturating_add(level, byte_step)) {
      put(R"(<path d="M{} {:.1f}h{}" stroke="#e3e6ea"/><text x="{}" y="{:.1f}" text-anchor="end">{}</text>)",
          kLeft, y(level), kPlotWidth, kLeft - 8, y(level) + 4, round_size(level));
    }
    put(R"(<path d="M{} {}V{}h{}" fill="none" stroke="#444"/>)", kLeft, kPlotTop, bottom,
        kPlotWidth);
    picture_.steps.empty() ? draw_times(bottom) : draw_steps(bottom);
  }

  void draw_steps(double bottom) {
    constexpr double kLeastSpacing = 14;
    const double width = kPlotWidth / picture_.duration;
    const auto stride = static_cast<std::size_t>(std::ceil(kLeastSpacing / width));
    for (std::size_t at = 0; at < picture_.steps.size(); at += stride) {
      put(R"svg(<text transform="translate({:.1f} {}) rotate(-60)" text-anchor="end" font-size="10">{}</text>)svg",
          kLeft + width * (static_cast<double>(at) + 0.5) + 3, bottom + 8,
          escaped_for_xml(picture_.steps[at]));
    }
  }

  void draw_times(double bottom) {
    const double decade =
        std::pow(10, std::max(0.0, std::floor(std::log10(picture_.duration / 4))));
    const double ticks = picture_.duration / decade;
    const auto step = static_cast<Time>(decade * (ticks > 16 ? 5 : (ticks > 8 ? 2 : 1)));
    const __int128_t end = picture_.start + static_cast<__int128_t>(picture_.duration);
    for (__int128_t time = picture_.start - picture_.start % step;
         time <= std::min<__int128_t>(end, kMaxBytes); time += step) {
      if (time < picture_.start) continue;
      const auto tick = static_cast<Time>(time);
      put(R"(<path d="M{0:.1f} {1}v5" stroke="#444"/><text x="{0:.1f}" y="{2}" text-anchor="middle">{3}{4}</text>)",
          x(tick), bottom, bottom + 19, tick < 0 ? "-" : "",
          grouped(tick < 0 ? distance(tick, 0) : tick));
    }
    put(R"(<text x="{}" y="{}" text-anchor="middle">time</text>)", kLeft + kPlotWidth / 2,
        bottom + 36);
  }

  void draw_merged() {
    constexpr int kShades = 4;
    const std::size_t columns = picture_.grid_columns;
    if (columns == 0) return;
    const std::size_t rows = picture_.grid.size() / columns;
    put(R"svg(<g transform="translate({} {}) scale({:.4f} -{:.4f})" fill="#7d8896" shape-rendering="crispEdges">)svg",
        kLeft, kPlotTop + kPlotHeight, kPlotWidth / static_cast<double>(columns),
        kPlotHeight / static_cast<double>(rows));
    const auto shade_at = [&](std::size_t cell) {
      return (picture_.grid[cell] * kShades + 200) / 255;
    };
    std::array<std::string, kShades + 1> paths;
    for (std::size_t cell = 0, end = 0; cell < picture_.grid.size(); cell = end) {
      for (end = cell + 1; end % columns != 0 && shade_at(end) == shade_at(cell);) ++end;
      paths[shade_at(cell)] +=
          fmt::format("M{} {}h{}v1h-{}z", cell % columns, cell / columns, end - cell, end - cell);
    }
    for (int shade = 1; shade <= kShades; ++shade)
      put(R"(<path opacity="{}" d="{}"/>)", 1.0 * shade / kShades, paths[shade]);
    put("</g>");
  }

  void draw_buffer(JobIndex index) {
    const Job& job = table_.jobs()[index];
    const Bytes offset = table_.offsets[index];
    const bool collides = !pool_.findings.collides.empty() && pool_.findings.collides[index];
    const std::string_view colour = collides ? "#d7191c" : picture_.colour_of(job.size);
    std::span<const Window> gaps;
    if (const auto found = table_.gaps().find(index);
        found != table_.gaps().end() && found->second.size() <= kMaxWindowsDrawn)
      gaps = found->second;
    const std::string id = table_.ids()[index];
    for (const Window& used : used_windows(job, gaps)) {
      const double width = x(used.upper) - x(used.lower);
      const double height = y(used.low) - y(used.high);
      const double top = y(offset + used.high);
      const char* style =
          collides ? R"( fill-opacity=".6" stroke="#7a0000")"
                   : (std::min(width, height) > 3 ? R"( stroke="#fff" stroke-width=".6")" : "");
      put(R"(<rect x="{:.2f}" y="{:.2f}" width="{:.2f}" height="{:.2f}" fill="{}"{}/>)",
          x(used.lower), top, width, height, colour, style);
      if (height < 14 || width < 8 + 7.5 * static_cast<double>(printable(id).size())) continue;
      const bool is_dark =
          colour == kSizeColours[0] || colour == kSizeColours[1] || colour == kSizeColours[2];
      labels_ +=
          fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="middle" fill="{}">{}</text>)"
                      "\n",
                      x(used.lower) + width / 2, top + height / 2 + 4, is_dark ? "#fff" : "#111",
                      escaped_for_xml(id));
    }
  }

  void draw_shared() {
    for (const Window& both :
         std::span(picture_.shared).first(std::min(picture_.shared.size(), kMaxRectangles))) {
      put(R"svg(<rect x="{:.2f}" y="{:.2f}" width="{:.2f}" height="{:.2f}" fill="url(#shared)" stroke="#111" stroke-width=".5"/>)svg",
          x(both.lower), y(both.high), x(both.upper) - x(both.lower), y(both.low) - y(both.high));
    }
  }

  void draw_load() {
    std::string path = fmt::format("M{} {:.1f}", kLeft, y(0));
    const std::vector<Bytes>& load = picture_.load;
    for (std::size_t bin = 0; bin < load.size(); ++bin) {
      path += fmt::format(
          "V{:.1f}H{:.1f}", y(load[bin]),
          kLeft + kPlotWidth * static_cast<double>(bin + 1) / static_cast<double>(load.size()));
    }
    put(R"(<g fill="none" stroke-linejoin="round"><path d="{0}" stroke="#fff" stroke-width="3" opacity=".7"/><path d="{0}" stroke="#111" stroke-width="1.3"/></g>)",
        path);
  }

  void draw_levels() {
    const double line = kPlotTop + kPlotHeight + 56 + (table_.model ? kStepLabelsHeight : 0);
    double next = kLeft;
    const auto explain = [&](const std::string& label, std::string_view stroke) {
      put(R"(<path d="M{} {}h22" {}/><text x="{}" y="{}">{}</text>)", next, line - 4, stroke,
          next + 27, line, label);
      next += 48 + 6.6 * static_cast<double>(label.size());
    };
    const auto level = [&](const char* name, Bytes bytes, std::string_view stroke) {
      if (static_cast<double>(bytes) <= picture_.top)
        put(R"(<path d="M{} {:.1f}h{}" {}/>)", kLeft, y(bytes), kPlotWidth, stroke);
      explain(fmt::format("{} {}", name, binary_size(bytes)), stroke);
    };
    explain("load", R"(stroke="#111" stroke-width="1.3")");
    if (analysis_.is_plan)
      level("makespan", pool_.findings.makespan, R"(stroke="#e69f00" stroke-width="2")");
    level("max load", pool_.findings.peak.load, R"(stroke="#111" stroke-dasharray="6 4")");
    if (pool_.capacity)
      level("capacity", *pool_.capacity,
            R"(stroke="#cc79a7" stroke-width="2" stroke-dasharray="2 3")");
    if (!picture_.shared.empty())
      explain("shared", R"svg(stroke="url(#shared)" stroke-width="10")svg");
    if (picture_.shown.empty()) return;
    const double ramp = kLeft + kPlotWidth - 150;
    for (std::size_t at = 0; at < kSizeColours.size(); ++at) {
      put(R"(<rect x="{}" y="{}" width="10" height="10" fill="{}"/>)",
          ramp + 10 * static_cast<double>(at), line - 9, kSizeColours[at]);
    }
    put(R"(<text x="{}" y="{}" text-anchor="end">size {}</text><text x="{}" y="{}">{}</text>)",
        ramp - 5, line, round_size(picture_.smallest), ramp + 85, line,
        round_size(picture_.largest));
  }

  const Analysis& analysis_;
  const Table& table_;
  const PoolAnalysis& pool_;
  Output& output_;
  Picture picture_;
  std::string labels_;  // Drawn last, since buffers may overlap.
};

}  // namespace

void write_svg(const Analysis& analysis, Output& output) {
  if (is_bare_trace(analysis)) return write_resident_svg(*analysis.resident, output);
  const std::size_t panels = std::min(analysis.pools.size(), kMaxPanels);
  const std::size_t left_out = analysis.pools.size() - panels;
  const double height = kPanelHeight * static_cast<double>(panels) + (left_out > 0 ? 24 : 0) +
                        (analysis.table.model ? kStepLabelsHeight : 0);
  output.write(fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {0} {1}" width="{0}" height="{1}" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#222">)"
      "\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n"
      R"svg(<defs><pattern id="shared" width="6" height="6" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">)svg"
      R"(<path d="M1 0v6" stroke="#111" opacity=".55"/><path d="M2 0v6" stroke="#fff" opacity=".7"/></pattern></defs>)"
      "\n",
      kWidth, height));
  std::size_t drawn = 0;
  for_each_pool(analysis.table, [&](const std::string&, const Table& pool, const Order&) {
    if (drawn == panels) return;
    output.write(fmt::format("<g transform=\"translate(0 {})\">\n",
                             kPanelHeight * static_cast<double>(drawn)));
    Panel(analysis, pool, analysis.pools[drawn++], panels, output).draw();
    output.write("</g>\n");
  });
  if (left_out > 0)
    output.write(fmt::format("<text x=\"{}\" y=\"{}\">{} not drawn</text>\n", kLeft, height - 10,
                             counted(left_out, "more pool")));
  output.write("</svg>\n");
  output.commit();
}

}  // namespace idealloc
