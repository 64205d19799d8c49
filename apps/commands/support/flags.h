// What idealloc-plan, idealloc-analyze and idealloc-adapt share: their flags, and showing progress.
#pragma once

#include "adapter/write.h"
#include "apps/commands/support/command.h"
#include "apps/commands/support/terminal.h"
#include "apps/pipeline/read.h"

namespace idealloc {

// The flag of one of all_settings(). A command may give it help of its own.
Flag flag_for(std::string_view setting_name, const char* help = nullptr);
std::vector<Flag> flags_for(const std::vector<std::string_view>& setting_names);

// Adds the flags that say how to read an input. `for_models` names further settings for models.
std::vector<FlagGroup> with_read_flags(std::vector<FlagGroup> groups,
                                       std::vector<std::string_view> for_models = {});

// From whichever of the flags the command has. Throws Error for a malformed one.
Settings settings_from(const Arguments& arguments);

// The settings, but with their progress shown on the line.
Settings showing_progress(Settings settings, ProgressLine& line);

// These show progress on a terminal, and print any notes and warnings.
Table load_table(const std::string& path, const Settings& settings, OffsetsAre offsets);
void save_table(const CheckedTable& checked, Output& output);

}  // namespace idealloc
