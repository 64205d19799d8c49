#pragma once

#include "commands/commands.h"

namespace idealloc::test {

struct Replays : Commands {
  nlohmann::json record(const std::string& program, const std::string& flags = "") const {
    return json("idealloc-trace -- " + program +
                " >/dev/null && idealloc-plan trace.zst --iterations 2 -o p.replay " + flags);
  }

  nlohmann::json replay(const std::string& program, const std::string& before = "") const {
    const Ran ran = run(before + " idealloc-run p.replay --stats stats.json -- " + program);
    CAPTURE(program);
    CAPTURE(ran.err);
    REQUIRE(ran.status == 0);
    return nlohmann::json::parse(read("stats.json"));
  }

  double share_of(const std::string& program) const {
    const auto stats = replay(program);
    const double served = stats["served_bytes"];
    return served / (served + stats["missed_bytes"].get<double>());
  }
};

}  // namespace idealloc::test
