// The commands among descriptors, other users' files, compressors and limits.
#include <unistd.h>

#include "commands/commands.h"

using namespace idealloc::test;

TEST_CASE_FIXTURE(Commands, "gzip is read and written") {
  run("(head -3 five.csv | gzip; tail -n +4 five.csv | gzip) > two.csv.gz; gzip < "
      "$SAMPLES/contest.json > c.gz");
  CHECK(json("idealloc-plan two.csv.gz")["output"] == "two.plan.csv");
  CHECK(json("idealloc-analyze two.plan.csv --against five.csv")["valid"] == true);
  CHECK(json("idealloc-plan c.gz")["buffers"] ==
        json("idealloc-plan $SAMPLES/contest.json")["buffers"]);
  expect(
      "generate-problem heap --buffers 50000 > h.csv; idealloc-adapt h.csv -o h.csv.gz; zcat "
      "h.csv.gz | "
      "cmp - h.csv && idealloc-adapt h.csv.gz -o - | cmp - h.csv",
      0, "");
  expect("head -c -3 two.csv.gz | idealloc-plan -", 2, "cut short");
  expect("(head -c -8 two.csv.gz; printf 12345678) | idealloc-plan -", 2, "is damaged");
}

TEST_CASE_FIXTURE(Commands, "a descriptor is written through") {
  const std::string plan = run("idealloc-plan five.csv -o -").out;
  for (const std::string name : {"/dev/fd/3", "/proc/self/fd/3", "link"}) {
    run("ln -sf /dev/fd/3 link; echo before > log; idealloc-plan five.csv -o " + name + " 3>>log");
    CHECK(read("log") == "before\n" + plan);
  }
  run("echo before > log; idealloc-plan five.csv -o /dev/stderr 2>>log");
  CHECK(read("log") == "before\n" + plan);
  CHECK(run("idealloc-plan five.csv -o /dev/fd/1").out == plan);
  expect("idealloc-plan five.csv -o /dev/fd/7 7>&-", 2, "cannot write");
  expect("idealloc-plan five.csv -o /dev/fd/3 3<log", 2, "cannot write");
}

TEST_CASE_FIXTURE(Commands, "a replaced file keeps its mode and owner") {
  const auto after = [&](const std::string& before, const std::string& as) {
    return run("echo old > p.csv; " + before + " && " + as +
               " idealloc-plan five.csv -o p.csv > /dev/null; stat -c '%a %u %g' p.csv; head -c 2 "
               "p.csv")
        .out;
  };
  CHECK(after("chmod 640 p.csv", "").starts_with("640 "));
  if (geteuid() != 0) return;
  CHECK(after("chown 12:34 p.csv", "") == "640 12 34\nid");
  CHECK(after("chmod 666 p.csv", "setpriv --bounding-set -chown --inh-caps -chown") ==
        "666 12 34\nid");
}

#ifndef __SANITIZE_ADDRESS__
TEST_CASE_FIXTURE(Commands, "without threads, the plan is the same") {
  write("none.c", "int pthread_create(void) { return 11; }");
  expect(
      "cc -w -shared -fPIC none.c -o none.so; generate-problem mosaic --buffers 300 > m.csv; "
      "idealloc-plan m.csv --iterations 9 -o a.csv; export LD_PRELOAD=$PWD/none.so; "
      "idealloc-plan m.csv --iterations 9 -o b.csv && cmp a.csv b.csv && "
      "idealloc-analyze $SAMPLES/v1.zst && idealloc-analyze b.csv --against m.csv",
      0, "valid plan");
}
#endif
