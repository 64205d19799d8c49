// The estimates of work, against the instructions that were counted on emulated cores.
#include <doctest/doctest.h>

#include <cmath>
#include <fstream>
#include <map>
#include <sstream>

#include "models/kernels/kernels.h"

using namespace idealloc;
using namespace idealloc::tflite;

namespace {

std::vector<std::string> cells_of(const std::string& text, char separator) {
  std::vector<std::string> cells;
  std::istringstream stream(text);
  for (std::string cell; std::getline(stream, cell, separator);) cells.push_back(cell);
  return cells;
}

std::vector<Bytes> extents_of(const std::string& text) {
  std::vector<Bytes> extents;
  for (const std::string& cell : cells_of(text, 'x')) extents.push_back(std::stoll(cell));
  return extents;
}

Operand operand_of(const std::vector<Bytes>& shape, const std::string& type) {
  const std::map<std::string, std::pair<Type, Bytes>> types{{"int8", {kInt8, 1}},
                                                            {"uint8", {kUint8, 1}},
                                                            {"int16", {kInt16, 2}},
                                                            {"float32", {kFloat32, 4}}};
  Operand operand{
      .shape = shape, .elements = 1, .width = types.at(type).second, .type = types.at(type).first};
  for (const Bytes extent : shape) operand.elements *= extent;
  return operand;
}

// The cells are a row of work_counts.csv.
double estimate_for(const std::vector<std::string>& cells, const Build& build) {
  const std::string& kind = cells[0];
  const std::string& variant = cells[2];
  const Operand in =
      operand_of(extents_of(cells[3]), variant.starts_with("from ") ? variant.substr(5) : cells[1]);
  const Operand out = operand_of(extents_of(cells[4]), cells[1]);
  const Operand filter = operand_of({1, 1, 1, in.shape[3]}, cells[1]);
  const bool has_filter = kind == "CONV_2D" || kind == "FULLY_CONNECTED" || variant == "broadcast";
  Node node{kind, false, {&in, has_filter ? &filter : &in}, {&out}};
  node.options.axis = in.shape[1] != out.shape[1] ? 1 : 3;
  if (!cells[5].empty()) {
    const auto axis = [&](std::size_t at) {
      return Axis{extents_of(cells[5])[at], extents_of(cells[6])[at], extents_of(cells[7])[at]};
    };
    node.options.window = {axis(0), axis(1), variant == "same"};
  }
  return kernel_of(node, build).work;
}

}  // namespace

TEST_CASE("each kind of operator's work is near its counts") {
  std::ifstream file(SOURCE_DIR "/models/kernels/work_counts.csv");
  std::string line;
  std::getline(file, line);
  const std::array<BuildIndex, 5> builds{1, 2, 3, 5, 9};  // Of its last five columns.
  std::map<std::pair<std::string, BuildIndex>, std::vector<double>> errors;
  while (std::getline(file, line)) {
    const std::vector<std::string> cells = cells_of(line, ',');
    for (std::size_t at = 0; at < builds.size(); ++at) {
      errors[{cells[0] + " " + cells[1], builds[at]}].push_back(
          std::abs(estimate_for(cells, kBuilds[builds[at]]) / std::stod(cells.at(8 + at)) - 1));
    }
  }
  CHECK(errors.size() > 400);
  for (auto& one : errors) {
    CAPTURE(one.first.first);
    CAPTURE(one.first.second);
    std::ranges::sort(one.second);
    CHECK(one.second[one.second.size() / 2] < 0.15);
  }
}
