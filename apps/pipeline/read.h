// The first step: from a file to the table that the settings describe.
#pragma once

#include "apps/pipeline/settings.h"

namespace idealloc {

// What a table's offsets are to the one who reads it.
enum class OffsetsAre {
  Pins,
  APlanIfComplete,  // Then its small buffers may be left out, like any others.
};

// "-" is standard input. Throws Error, naming the place and the cause.
Table read(const std::string& path, const Settings& settings,
           OffsetsAre offsets = OffsetsAre::Pins);

// What --baseline names: the text of an earlier analysis's JSON, or else a table. It reads the file
// once.
std::variant<std::string, Table> read_baseline(const std::string& path, const Settings& settings);

// The same as read(), for a file's bytes. `name` is for messages.
Table read_bytes(const std::string& name, std::string_view bytes, const Settings& settings);

// Applies the settings to a table that was not read from a file.
void adjust(Table& table, const Settings& settings);

// Reads an input and its plan side by side. The plan's notes are without those of the input.
std::pair<Table, Table> read_input_and_plan(const std::string& input, const std::string& plan,
                                            const Settings& settings);
// A further plan of that input.
Table read_plan_of(const Table& input, const std::string& path, const Settings& settings);

// Throws Error if settings for a model would go unheeded.
void require_model_for_settings(const Table& table, const Settings& settings);

}  // namespace idealloc
