#include "analyzer/pictures/static_page.h"

#include <fmt/format.h>

#include <bit>
#include <cmath>

#include "core/text/text.h"
#include "report_page.h"

namespace idealloc {

double Axes::y(Bytes bytes) const {
  return top +
         height * (1 - static_cast<double>(bytes) / (1.05 * static_cast<double>(highest) + 1));
}

std::string Axes::svg(std::string_view unit) const {
  std::string text;
  const auto step = static_cast<Bytes>(std::bit_ceil(static_cast<std::uint64_t>(highest / 7 + 1)));
  for (Bytes line = 0; line <= highest / step; ++line)
    text += fmt::format(
        R"(<path d="M{} {:.1f}h{}" stroke="#888" opacity=".25"/><text x="{}" y="{:.1f}" text-anchor="end">{}</text>)"
        "\n",
        left, y(line * step), width, left - 6, y(line * step) + 4, round_size(line * step));
  double spacing = std::pow(10, std::floor(std::log10(length)));
  if (length < 4 * spacing) spacing /= length < 2 * spacing ? 5 : 2;
  for (int tick = 0; tick * spacing <= length; ++tick)
    text += fmt::format(R"(<text x="{:.1f}" y="{}" text-anchor="middle">{:g} {}</text>)"
                        "\n",
                        x(tick * spacing), y(0) + 18, tick * spacing, unit);
  return text;
}

std::string chart_of(const std::vector<Curve>& curves, std::string_view unit) {
  constexpr std::array kColours{"#888",    "#2f7fc1", "#d9532c", "#2a9d6f",
                                "#d99a1b", "#b8588f", "#56b4e9"};
  constexpr std::array kDashes{"none", "7 3", "2 3"};
  Axes axes{.length = 1e-6, .highest = 0, .top = 10, .height = 360};
  for (const Curve& curve : curves) {
    for (const auto& [place, bytes] : curve.points) {
      axes.length = std::max(axes.length, place);
      axes.highest = std::max(axes.highest, bytes);
    }
  }
  std::string text =
      fmt::format(
          R"(<svg class="chart" viewBox="0 0 1260 {}" role="img" aria-label="Memory over time">)",
          std::max<std::size_t>(400, 20 * curves.size() + 20)) +
      axes.svg(unit);
  for (std::size_t at = 0; at < curves.size(); ++at) {
    std::string path = fmt::format("M1000 {}h26", 20 * at + 16);
    for (const auto& point : curves[at].points)
      path += fmt::format("{}{:.1f} {:.1f}", &point == curves[at].points.data() ? 'M' : 'L',
                          axes.x(point.first), axes.y(point.second));
    text += fmt::format(
        R"(<g><title>{0}</title><path d="{1}" fill="none" stroke="{2}" stroke-dasharray="{3}" stroke-width="{4}"/><text x="1032" y="{5}">{0}</text></g>)"
        "\n",
        escaped_for_xml(curves[at].name), path, kColours[at % kColours.size()],
        kDashes[at / kColours.size() % kDashes.size()], curves[at].is_bold ? 3 : 1.2, 20 * at + 20);
  }
  return text + "</svg>\n";
}

std::string heading_of(std::string_view text) { return "<h2>" + escaped_for_xml(text) + "</h2>\n"; }

std::string html_of(const TextTable& table) {
  if (table.rows.empty()) return "";
  std::string text = table.title.empty() ? "" : heading_of(table.title);
  if (table.header.empty()) {
    text += R"(<dl class="answer">)";
    for (const auto& row : table.rows)
      text +=
          fmt::format("<dt>{}</dt><dd>{}</dd>\n", escaped_for_xml(row[0]), escaped_for_xml(row[1]));
    return text + "</dl>\n";
  }
  const auto add_row = [&](const std::vector<std::string>& row, const char* tag) {
    text += "<tr>";
    for (std::size_t at = 0; at < row.size(); ++at)
      text += fmt::format(
          "<{0}{1}>{2}</{0}>", tag,
          at == table.text_column || at >= table.header.size() ? R"( class="text")" : "",
          escaped_for_xml(row[at]));
    text += "</tr>\n";
  };
  text += "<table>";
  add_row(table.header, "th");
  for (const auto& row : table.rows) add_row(row, "td");
  return text + "</table>\n";
}

std::string static_page(std::string_view title, std::string_view body,
                        const std::vector<std::string>& notes) {
  const std::string_view report = kReportPage;
  std::string text =
      fmt::format("{}<body>\n<header><h1>{}</h1></header>\n{}<ul id=\"notes\">",
                  report.substr(0, report.find("<body>")), escaped_for_xml(title), body);
  for (const std::string& note : notes) text += "<li>" + escaped_for_xml(note) + "</li>";
  return text + "</ul>\n</body>\n</html>\n";
}

}  // namespace idealloc
