#include <fmt/format.h>

#include "analyzer/pictures/resident_pictures.h"
#include "analyzer/pictures/static_page.h"
#include "analyzer/summary/resident_summary.h"
#include "core/text/text.h"

namespace idealloc {

std::array<double, 2> flat_stretch(const std::vector<Account>& moments, std::size_t at) {
  const auto slope_beside = [&](std::size_t other) {
    if (other >= moments.size()) return 0.0;
    return std::min({moments[at].to - moments[at].from, moments[other].to - moments[other].from,
                     moments.back().to / 20}) /
           2;
  };
  return {moments[at].from + slope_beside(at - 1), moments[at].to - slope_beside(at + 1)};
}

void write_resident_svg(const Resident& resident, Output& output) {
  const std::vector<Account>& moments = resident.moments;
  const Bytes highest = std::ranges::max_element(moments, {}, [](const Account& one) {
                          return one.parts.total();
                        })->parts.total();
  const Axes axes{std::max(moments.back().to, 1e-6), highest};
  const auto put = [&]<typename... Values>(fmt::format_string<Values...> format,
                                           Values&&... values) {
    output.write(fmt::format(format, std::forward<Values>(values)...) + "\n");
  };

  put(R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 1000 410" width="1000" height="410" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#222">)");
  put(R"(<rect width="100%" height="100%" fill="#fff"/>)");
  const TextTable answer = answer_for(resident, resident.featured());
  put(R"(<text x="{}" y="22" font-size="15" font-weight="bold">{}</text>)", axes.left,
      escaped_for_xml(in_quotes(resident.info.process.command)));
  put(R"(<text x="{}" y="42">{} {}. Wasted: {}.</text>)", axes.left,
      resident.has_pages ? "Resident:" : "Pages in use:", escaped_for_xml(answer.rows[0][1]),
      escaped_for_xml(answer.rows[1][1]));

  // Each part is drawn from the axis up, over the parts that lie above it.
  for (std::size_t count = kResidentParts; count > 0; --count) {
    std::string path = fmt::format("M{} {}", axes.left, axes.y(0));
    for (std::size_t at = 0; at < moments.size(); ++at) {
      const auto [from, to] = flat_stretch(moments, at);
      Bytes top = 0;
      for (const Part part : std::span(kParts).first(count)) top += moments[at].parts[part];
      path += fmt::format("L{:.1f} {:.1f}H{:.1f}", axes.x(from), axes.y(top), axes.x(to));
    }
    put(R"(<path d="{}V{}z" fill="{}"/>)", path, axes.y(0), kPartColours[count - 1]);
    const double left = axes.left + 110 * static_cast<double>(count - 1);
    put(R"(<rect x="{}" y="386" width="12" height="12" fill="{}"/><text x="{}" y="396">{}</text>)",
        left, kPartColours[count - 1], left + 17, name_of(kParts[count - 1]));
  }

  output.write(axes.svg(resident.has_clock ? "s" : "calls"));
  put("</svg>");
  output.commit();
}

}  // namespace idealloc
