// What idealloc-plan, idealloc-analyze and idealloc-adapt share: their flags, and showing progress.
#pragma once

#include "adapter/write.h"
#include "commands/line/command.h"
#include "commands/line/progress_line.h"
#include "pipeline/read.h"

namespace idealloc {

// The groups, then those that say how to read a file. The command's own flags for models join those
// that all commands have.
std::vector<FlagGroup> with_read_flags(std::vector<FlagGroup> groups,
                                       const std::vector<Flag>& for_models = {});

// From whichever of the flags the command has. Throws Error for a malformed one.
Settings settings_from(const Arguments& arguments);

// The settings, but with their progress shown on the line.
Settings showing_progress(Settings settings, ProgressLine& line);

// These show progress on a terminal, and print any notes and warnings.
Table load_table(const std::string& path, const Settings& settings, OffsetsAre offsets);
void save_table(const CheckedTable& checked, Output& output);

}  // namespace idealloc
