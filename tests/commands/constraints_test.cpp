// Links, alignment and empty buffers, through the commands.
#include "commands/commands.h"

using namespace idealloc::test;

TEST_CASE_FIXTURE(Commands, "a plan with links is checked against them") {
  const auto planned = json("idealloc-plan $SAMPLES/views.json -o p.csv");
  CHECK((planned["makespan"] == 4352 && planned["optimal"] == true));
  const auto checked = json("idealloc-analyze p.csv --against $SAMPLES/views.json --svg p.svg");
  CHECK((checked["collisions"] == 0 && checked["max_load"] == 4352));
  CHECK(read("p.svg") == Containing{"fill=\"url(#shared)\""});
  CHECK(json("idealloc-plan p.csv -o again.csv")["makespan"] == 4352);
  CHECK(json("idealloc-plan $SAMPLES/views.json --warm-start p.csv")["makespan"] == 4352);
  expect("idealloc-plan $SAMPLES/views.json --capacity 4351", 1, "proven impossible");
  expect("sed '/^half/s/2048$/2000/' p.csv | idealloc-analyze -", 1,
         "must lie 2048 bytes inside \"relu\", which is at offset 0");
  expect("sed '/^image/s/256$/255/' p.csv | idealloc-analyze -", 1,
         "\"conv\" collides with \"image\"");
  expect("sed s/,256,/,16,/ p.csv | idealloc-analyze - --against $SAMPLES/views.json", 1,
         "from 16 bytes below, but allowed over \"image\" from 256 bytes below in the input");
}

TEST_CASE_FIXTURE(Commands, "a pinned view pins its host, in its own pool") {
  const std::string start = "id,lower,upper,size,pool,alias,alias_offset,offset\nx,0,9,5,A,,,\n";
  write("p.csv", start + "a,0,2,8,B,,,\nv,1,3,4,B,a,4,20\n");
  CHECK(json("idealloc-plan p.csv")["pools"][1]["makespan"] == 24);
  write("p.csv", start + "a,0,2,8,B,,,\nv,1,3,4,B,a,4,2\n");
  expect("idealloc-plan p.csv", 2,
         "p.csv:4: buffer \"v\" is pinned at 2, which puts \"a\" out of range");
  write("p.csv", start + "a,0,2,8,B,,,0\nv,1,3,4,B,a,4,2\n");
  expect("idealloc-plan p.csv", 2,
         "is pinned at 2 and \"a\" at 0, but as aliases they are 4 bytes apart");
  write("p.csv", start + "a,0,2,8,A,,,\nv,1,3,4,A,a,4,6\nb,0,1,3,A,,,0\n");
  expect("idealloc-plan p.csv", 2, "\"b\" collides with \"a\"");
}

TEST_CASE_FIXTURE(Commands, "--alignment, and buffers of size 0") {
  write("p.csv", "name,lower,upper,size\na,0,2,101\nnone,0,2,0\nb,0,2,128\n");
  const auto planned = json("idealloc-plan p.csv --alignment 64");
  CHECK((planned["makespan"] == 229 && planned["buffers"] == 3 && planned["optimal"] == true));
  CHECK(json("idealloc-analyze p.plan.csv --against p.csv --html r.html --svg r.svg")["valid"] ==
        true);
  write("old.csv",
        "id,name,lower,upper,size,offset\n0,a,0,2,101,0\n1,none,0,2,0,7\n2,b,0,2,128,101\n");
  CHECK(json("idealloc-analyze old.csv --against p.csv")["valid"] == true);
  expect("idealloc-analyze old.csv --alignment 64", 1, "is misaligned");
  expect("idealloc-plan p.csv --alignment 0", 2, "at least 1");
  expect("echo 'lower,upper,size\n0,1,0' | idealloc-plan - -o - | idealloc-analyze - --svg r.svg",
         0, "valid plan");
}
