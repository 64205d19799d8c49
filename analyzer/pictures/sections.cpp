#include "analyzer/pictures/sections.h"

#include <fmt/format.h>

#include "analyzer/pictures/static_page.h"
#include "analyzer/summary/comparison_summary.h"
#include "analyzer/summary/run_summary.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

// A flame graph that hangs from its root. A frame is as wide as all changes below it, either way,
// and has the colour of their sum.
class DifferenceGraph {
 public:
  explicit DifferenceGraph(const StackBytes& changes) {
    for (const auto& [stack, change] : changes) {
      Frame* frame = &root_;
      frame->add(change);
      for (std::size_t start = 0, end = 0, depth = 0; start <= stack.size() && depth < kMostRows;
           start = end + 1, ++depth) {
        end = std::min(stack.find(';', start), stack.size());
        frame = &frame->callees[stack.substr(start, end - start)];
        frame->add(change);
      }
    }
  }

  std::string html() {
    if (root_.width == 0) return "";
    draw("all", root_, 0, 0);
    return fmt::format(R"(<div class="flames" style="height: {}px">{}</div>)", rows_ * kRowPixels,
                       boxes_);
  }

 private:
  static constexpr std::size_t kRowPixels = 20;
  static constexpr std::size_t kMostRows = 400;

  struct Frame {
    void add(Bytes bytes) {
      change += bytes;
      width += static_cast<double>(std::abs(bytes));
    }

    Bytes change = 0;
    double width = 0;
    std::map<std::string, Frame> callees;
  };

  void draw(const std::string& name, const Frame& frame, double left, std::size_t row) {
    if (frame.width < root_.width / 600) return;
    const int strength =
        40 + static_cast<int>(120 * static_cast<double>(std::abs(frame.change)) / frame.width);
    boxes_ += fmt::format(
        R"(<div style="left: {0:.2f}%; width: {1:.2f}%; top: {2}px; background: linear-gradient({3}{4:02x}, {3}{4:02x}), white" title="{5} {6}">{5} {6}</div>)",
        100 * left / root_.width, 100 * frame.width / root_.width, row * kRowPixels,
        frame.change > 0 ? "#d9532c" : "#2f7fc1", strength, escaped_for_xml(name),
        signed_size(frame.change));
    rows_ = std::max(rows_, row + 1);
    for (const auto& [callee, below] : frame.callees) {
      draw(callee, below, left, row + 1);
      left += below.width;
    }
  }

  Frame root_;
  std::string boxes_;
  std::size_t rows_ = 0;
};

std::string html_of_all(const std::vector<TextTable>& tables) {
  std::string text;
  for (const TextTable& table : tables) text += html_of(table);
  return R"(<div class="tables">)" + text + "</div>";
}

}  // namespace

std::string section_on(const WholeRun& run) {
  constexpr std::size_t kMostCurves = 7;
  std::vector<Curve> curves{{"all processes", run.series, true}};
  for (const ProcessGroup& group : run.groups) {
    if (curves.size() < kMostCurves) curves.push_back({group.name(), group.series});
  }
  return heading_of("The whole run") + html_of(run_answer(run)) +
         (run.has_clock ? chart_of(curves, "s") : "") + html_of_all(run_tables(run));
}

std::string section_on(const Comparison& comparison) {
  TextTable answer = comparison_answer(comparison);
  if (!comparison.missing.empty()) answer.rows.push_back({"note", comparison.missing});
  std::string text = heading_of("Beside the baseline") + html_of(answer);
  if (!comparison.moment.empty())
    text += chart_of({{"before: " + comparison.earlier.file, comparison.earlier.series, true},
                      {"after: " + comparison.later.file, comparison.later.series, true}},
                     "s");
  text += html_of_all(comparison_tables(comparison));
  if (const std::string graph = DifferenceGraph(comparison.stacks).html(); !graph.empty())
    text += heading_of("What grew, in red, and what shrank, in blue") + graph;
  return text;
}

}  // namespace idealloc
