// All that a user can choose. The commands fill it from their flags, and Python from its keywords.
#pragma once

#include "adapter/table/capacities.h"
#include "adapter/table/read_options.h"
#include "idealloc/plan.h"
#include "models/arena/model.h"

namespace idealloc {

// A higher number of threads counts as this.
inline constexpr unsigned kMostThreads = 1 << 16;

struct Settings {
  // What the problem is.
  ReadOptions reading = {};
  ModelChoices model = {};
  std::optional<Bytes> alignment = {};      // For all buffers.
  Bytes min_size = 0;                       // Smaller buffers are left out, unless they are pinned.
  std::optional<Bytes> start_address = {};  // In place of any that the file records.
  bool ignore_offsets = false;              // The input's offsets are not pins.
  Capacities capacities = {};

  // How to plan it. The capacity, the warm start and `cancelled` are not looked at.
  Options planner = {};
  bool is_for_replay = false;      // A trace's loops must be able to go on.
  bool measures_hardness = false;  // Big-rocks-first is run too.

  // Is told, in a line, what is being done. Any thread may call it.
  std::function<void(std::string_view)> status = [](std::string_view) {};
};

}  // namespace idealloc
