#include "models/tflite/flexbuffer.h"

#include <doctest/doctest.h>
#include <flatbuffers/flexbuffers.h>

#include "core/jobs/random.h"
#include "idealloc/problem.h"

using namespace idealloc;
using tflite::number_in_flexbuffer;

TEST_CASE("numbers come from a FlexBuffers map as the library wrote them, and damage is safe") {
  Random random(1);
  for (int round = 0; round < 2000; ++round) {
    const auto wanted = static_cast<std::int64_t>(random.next()) >> random.below(64U);
    flexbuffers::Builder builder;
    builder.Map([&] {
      builder.Int("classes", wanted);
      builder.UInt("classes_in_all", 200);
      builder.String("name", std::string(random.below(400U), 'x'));
      if (random.chance(0.5)) builder.Float("scale", 0.1F);
    });
    builder.Finish();
    std::vector<std::uint8_t> bytes = builder.GetBuffer();
    REQUIRE(number_in_flexbuffer(bytes, "classes") == wanted);
    REQUIRE(number_in_flexbuffer(bytes, "classes_in_all") == 200);
    REQUIRE(number_in_flexbuffer(bytes, "class") == 0);
    REQUIRE_THROWS_AS(number_in_flexbuffer(bytes, "name"), Error);
    bytes[bytes.size() - 1 - random.below(20U)] = static_cast<std::uint8_t>(random.next());
    try {
      number_in_flexbuffer(bytes, "classes");  // The sanitizers see any read beyond the bytes.
    } catch (const Error& error) {
      REQUIRE(std::string(error.what()) == "its options are damaged");
    }
  }
}
