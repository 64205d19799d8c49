// What all summaries are made of: labelled lines, tables, and the phrases that they share.
#pragma once

#include <array>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

#include "adapter/table/table.h"

namespace idealloc {

// A part of a summary. All text is printable.
struct TextTable {
  std::string title;
  std::vector<std::string> header;  // Empty for a list of labels and values.
  std::vector<std::vector<std::string>> rows;
  std::size_t text_column = 0;  // The others hold numbers. A cell beyond the header is a remark.
  // If it has two columns of numbers, the report can plot them, and mark where this file stands.
  std::vector<std::array<double, 2>> curve = {};
  std::array<double, 2> marked = {};
};

// For the terminal. Nothing if it has no rows.
std::string render(const TextTable& table);
// The same for labels with whole sentences, which are broken between words to fit a screen.
std::string render_wrapped(const TextTable& table);

using Json = nlohmann::ordered_json;

std::string summary_line(std::string_view label, std::string_view value);

std::string describe_process(const TraceInfo& trace);
std::string describe_calls(const TraceInfo& trace);
// Those two as lines; nothing unless the table is a trace.
std::string summarize_trace(const Table& table);
// `scratch` is what a model's kernels add to max load, which is no waste.
std::string describe_fragmentation(Bytes makespan, Bytes max_load, Bytes scratch = 0);
// ", for the buffers of at least 64 B", if the table is only that; to follow a figure or a claim.
std::string describe_narrowing(const Table& table);
// What PyTorch reserved, beside what a plan needs.
std::string describe_reserved(Bytes reserved, Bytes needed);

// Throws Error if the sum overflows.
Bytes add_pool_figure(const Table& table, Bytes sum, Bytes figure);

Json trace_json(const TraceInfo& trace);
// Users' bytes that are not UTF-8 are replaced.
std::string dump(const Json& json);

}  // namespace idealloc
