// idealloc-tune, beside the real programs on the real allocators.
#include <algorithm>

#include "commands/commands.h"
#include "support/sanitizers.h"

using namespace idealloc::test;

namespace {

struct Tuned : Commands {
  void trace(const std::string& command, const std::string& settings = "") const {
    REQUIRE(run("rm -f trace*; " + settings + " idealloc-trace -- " + command + " < /dev/null")
                .status == 0);
  }

  static nlohmann::json trial(const nlohmann::json& answer, const nlohmann::json& name) {
    const nlohmann::json& trials = answer["trials"];
    const auto found = std::find_if(trials.begin(), trials.end(),
                                    [&](const auto& one) { return one["name"] == name; });
    return found != trials.end() ? *found : nlohmann::json();
  }

  static void check_near(const nlohmann::json& predicted, const nlohmann::json& real,
                         double share = 0.05) {
    CAPTURE(predicted);
    CAPTURE(real);
    CHECK(std::abs(predicted.get<double>() - real.get<double>()) <=
          share * real.get<double>() + (2 << 20));
  }
};

constexpr const char* kOtherAllocators = "libjemalloc.so.2 libmimalloc.so libtcmalloc_minimal.so.4";

}  // namespace

TEST_CASE_FIXTURE(Tuned, "each trial has the peak that the program has on that setting") {
  NEEDS(kOtherAllocators);
  if (kIsSanitized) return;  // A sanitized idealloc-trace does not start with another allocator.
  for (const std::string kind : {"rounding", "untouched", "mapped", "resized"}) {
    trace("resident-workload " + kind);
    const nlohmann::json answer = json("idealloc-tune trace.zst");
    CHECK(trial(answer, "glibc, one arena").is_null());
    for (const char* name : {"glibc", "jemalloc, decay at once", "mimalloc", "tcmalloc"}) {
      std::string settings;
      const nlohmann::json tried = trial(answer, name);
      for (const auto& variable : tried["environment"].items())
        settings += variable.key() + "=" + variable.value().get<std::string>() + " ";
      CAPTURE(kind + " on " + settings);
      trace("resident-workload " + kind, settings);
      check_near(tried["peak"], json("idealloc-analyze trace.zst")["resident"]["peak"]["total"]);
    }
  }
}

TEST_CASE_FIXTURE(Tuned, "the line to paste saves what it says, and the program confirms it") {
  run("cp $(which resident-workload) \"./my \\$(touch hit) 'app'\"");
  trace("./my* arenas");
  const nlohmann::json answer = json("idealloc-tune trace.zst");
  CHECK(trial(answer, answer["best"])["peak"] < 50 << 20);
  check_near(trial(answer, "glibc")["peak"], answer["traced"]["peak"]);
  const Ran pasted = run(
      "idealloc-tune trace.zst | sed -n 's/^run  *//p' | head -1 > line; bash line < /dev/null");
  CHECK(std::stod(pasted.out) < 50 << 20);
  CHECK(run("test -e hit").status == 1);

  const Ran real =
      run("idealloc-tune trace.zst --json -- sh -c 'sleep 0.3 | resident-workload arenas'");
  const nlohmann::json trials = nlohmann::json::parse(real.out)["trials"];
  CHECK(std::count_if(trials.begin(), trials.end(),
                      [](const auto& one) { return one.contains("real"); }) == 3);
  check_near(trials[0]["peak"], trials[0]["real"]["peak"]);
  expect("idealloc-tune trace.zst -- false", 0, "failed: exit status 1");
}

TEST_CASE_FIXTURE(Tuned, "a trial follows the ends of threads, their exchanges, and malloc_trim") {
  for (const std::string kind : {"ending", "exchanging", "trimmed"}) {
    CAPTURE(kind);
    trace("host-trials " + kind);
    const nlohmann::json answer = json("idealloc-tune trace.zst");
    for (const auto& tried : answer["trials"]) CHECK(tried["failure"].is_null());
    check_near(answer["trials"][0]["peak"], answer["traced"]["peak"], 0.15);
    if (kind == "trimmed") CHECK(answer["trials"][0]["mean"] < 20 << 20);
  }
}

TEST_CASE_FIXTURE(Tuned,
                  "pages decay by the trace's clock, and a background thread gets a warning") {
  NEEDS(kOtherAllocators);
  if (kIsSanitized) return;  // As above.
  const std::string settings = "MALLOC_CONF=dirty_decay_ms:200 LD_PRELOAD=libjemalloc.so.2";
  trace("host-trials decaying", settings);
  const nlohmann::json answer = json("MALLOC_CONF=dirty_decay_ms:200 idealloc-tune trace.zst");
  CHECK(answer["today"] == "jemalloc, as set now");
  check_near(answer["trials"][0]["mean"], answer["traced"]["mean"], 0.2);
  CHECK(trial(answer, "jemalloc")["mean"].get<double>() >
        2 * answer["trials"][0]["mean"].get<double>());
  CHECK(trial(answer, "glibc")["environment"]["LD_PRELOAD"] == "libc.so.6");
  expect("idealloc-tune trace.zst", 0, "today's trial is far from the traced run");
  expect("idealloc-tune trace.zst --try b=MALLOC_CONF=background_thread:true", 0,
         "a thread of its own");
}

TEST_CASE_FIXTURE(Tuned, "a trial that fails is a row, and names stay text") {
  trace("resident-workload untouched");
  write("bad.c",
        "#include <signal.h>\nvoid* malloc(unsigned long n) { raise(SIGSEGV); return 0; }");
  write("full.c", "void* malloc(unsigned long n) { return 0; }");
  run("cc -shared -fPIC bad.c -o bad.so; cc -shared -fPIC full.c -o full.so");
  const std::string command =
      "idealloc-tune trace.zst --html t.html --try '<b>=LD_PRELOAD=./bad.so' --try "
      "full=LD_PRELOAD=./full.so --try gone=LD_PRELOAD=./gone.so";
  const nlohmann::json answer = json(command);
  CHECK(trial(answer, "<b>")["failure"] == "crashed: Segmentation fault");
  CHECK(trial(answer, "<b>")["peak"].is_null());
  CHECK(trial(answer, "full")["failure"] == "out of memory: an allocation failed");
  CHECK(trial(answer, "gone")["failure"] == "its library cannot be loaded");
  CHECK(answer["best"] == "glibc");
  expect(command, 0, "no other setting lowers the peak by 3%");
  CHECK(read("t.html") == Containing{"&#60;b&#62;"});
  CHECK(read("t.html").find("<b>") == std::string::npos);
}

TEST_CASE_FIXTURE(Tuned, "a missing allocator is named, and no library is taken from a trace") {
  write("own.c",
        "#include <fcntl.h>\nvoid* __libc_malloc(unsigned long);\n"
        "void* malloc(unsigned long n) { creat(\"loaded\", 0600); return __libc_malloc(n); }");
  run("mkdir own broken; cc -shared -fPIC own.c -o own/libjemalloc.so.2; echo > "
      "broken/libjemalloc.so.2");
  run("LD_PRELOAD=\"$TRACER $PWD/own/libjemalloc.so.2\" sort five.csv; rm loaded");
  expect("LD_LIBRARY_PATH=broken idealloc-tune trace.zst", 0, "Debian's package is libjemalloc2");
  expect("idealloc-tune trace.zst; test -e loaded", 1, "best");
}

TEST_CASE_FIXTURE(Tuned, "old and killed traces are tried too, and other input is refused") {
  for (const std::string name : {"v1", "v2", "v3"}) {
    run("cp $SAMPLES/" + name + "*zst .; zstd -dq --rm " + name + "-killed.tail.zst -o " + name +
        "-killed.zst.tail");
    for (const std::string& file : {name + ".zst", name + "-killed.zst"})
      CHECK(json("idealloc-tune " + file)["trials"][0]["peak"] > 0);
  }
  expect("idealloc-tune v2.zst", 0, "the trace has no clock");
  expect("idealloc-tune five.csv", 2, "this is no trace");
  expect("cat v3.zst | idealloc-tune -", 2, "must be a file");
  expect("idealloc-tune v3.zst --try MALLOC_ARENA_MAX=2", 2, "is not a name and its variables");
  expect("idealloc-tune v3.zst --try glibc=A=1", 2, "another trial is called");
  expect("idealloc-tune v3.zst --html v3.zst", 2, "v3.zst");
  expect("idealloc-tune v3.zst -- no-such-program", 127, "no such program");
}
