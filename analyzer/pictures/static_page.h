// The parts of a page that needs no script. They take plain text, and give markup.
#pragma once

#include <string>

#include "analyzer/summary/summary.h"

namespace idealloc {

struct Curve {
  std::string name;
  std::vector<std::pair<double, Bytes>> points;  // In order of place.
  bool is_bold = false;
};

// Bytes over time, as SVG, with a legend. Pointing at a name brings its curve out. `unit` is that
// of the places.
std::string chart_of(const std::vector<Curve>& curves, std::string_view unit);

// The grid and the labels of a plot of bytes over time, which fills this rectangle.
struct Axes {
  double x(double place) const { return left + width * place / length; }
  double y(Bytes bytes) const;
  std::string svg(std::string_view unit) const;

  double length;
  Bytes highest;
  double left = 76;
  double top = 60;
  double width = 900;
  double height = 280;
};

std::string heading_of(std::string_view text);
std::string html_of(const TextTable& table);

// A whole document, in the report's style.
std::string static_page(std::string_view title, std::string_view body,
                        const std::vector<std::string>& notes);

}  // namespace idealloc
