// A sandbox with the samples, in which to run the commands.
#pragma once

#include <doctest/doctest.h>

#include <nlohmann/json.hpp>

#include "support/sandbox.h"

namespace idealloc::test {

struct Commands : Sandbox {
  Commands() { run("cp $SAMPLES/five.csv $SAMPLES/pools.csv ."); }

  nlohmann::json json(const std::string& script, int status = 0) const {
    const Ran ran = run(script + " --json");
    CAPTURE(ran.err);
    REQUIRE(ran.status == status);
    return nlohmann::json::parse(ran.out);
  }

  void expect(const std::string& script, int status, const std::string& message) const {
    const Ran ran = run(script);
    CAPTURE(script);
    CHECK(ran.status == status);
    CHECK(ran.out + ran.err == Containing{message});
  }
};

}  // namespace idealloc::test
