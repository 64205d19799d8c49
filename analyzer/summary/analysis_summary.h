// What idealloc-analyze says, as text and as JSON.
#pragma once

#include "analyzer/analysis.h"
#include "analyzer/summary/summary.h"

namespace idealloc {

// An analysis in words and tables, for the terminal and the report alike.

std::string verdict_of(const Analysis& analysis);
// Offenders and mismatches, a line each.
std::vector<std::string> faults_of(const Analysis& analysis);

TextTable figures_of(const Analysis& analysis, const PoolAnalysis& pool);
TextTable largest_at_peak(const PoolAnalysis& pool);
// Of a trace: the process, the real allocator and the call sites. Of a model: its head and
// overlaps.
std::vector<TextTable> source_tables(const Analysis& analysis);

// A file's row in the table that compares several.
std::vector<std::string> comparison_header();
std::vector<std::string> comparison_row(const Analysis& analysis);

// Whether it is of a trace by itself, whose summary is about its resident memory alone.
bool is_bare_trace(const Analysis& analysis);

// The whole analysis, for the terminal.
std::string render(const Analysis& analysis);

inline constexpr std::size_t kCallSitesListed = 10;

Json location_json(const Location& location);
Json site_json(const Site& site);
// What --json prints. Its keys are public.
Json to_json(const Analysis& analysis);

}  // namespace idealloc
