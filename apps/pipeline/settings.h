// All that a user can choose. One table says how each choice is spelled and read, for the
// commands' flags and for Python's keywords alike.
#pragma once

#include <span>
#include "adapter/table/capacities.h"
#include "adapter/table/read_options.h"
#include "idealloc/plan.h"
#include "models/arena/model.h"

namespace idealloc {

struct Settings {
  // What the problem is.
  ReadOptions reading = {};
  ModelChoices model = {};
  std::optional<Bytes> alignment = {};      // For all buffers.
  Bytes min_size = 0;                       // Smaller buffers are left out, unless they are pinned.
  std::optional<Bytes> start_address = {};  // In place of any that the file records.
  bool ignore_offsets = false;              // The input's offsets are not pins.
  Capacities capacities = {};
  std::optional<Bytes> arena = {};  // For all that TFLite Micro needs, and not just the head.

  // How to plan it. The capacity, the warm start and `cancelled` are not looked at.
  Options planner = {};
  bool is_for_replay = false;      // A trace's loops must be able to go on.
  bool measures_hardness = false;  // Big-rocks-first is run too.

  // Is told, in a line, what is being done. Any thread may call it.
  std::function<void(std::string_view)> status = [](std::string_view) {};
};

// A value as the user gave it.
struct SettingValue {
  std::string_view name;  // For messages: "--time-limit" in a command, "time_limit" in Python.
  const std::string& text;
};

struct Setting {
  const char* name;   // The flag, without its dashes.
  const char* value;  // What stands for its value in the help; null if it is a switch.
  const char* help;
  // Throws Error if the value is malformed.
  void (*apply)(Settings&, const SettingValue&);
  bool repeats = false;  // It may be applied several times.
};

std::span<const Setting> all_settings();
// There must be one.
const Setting& setting_named(std::string_view name);

}  // namespace idealloc
