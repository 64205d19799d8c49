#include <doctest/doctest.h>

#include <set>

#include "core/jobs/sweep.h"
#include "core/text/text.h"
#include "core/text/values.h"
#include "support/oracles.h"

using namespace idealloc;

TEST_CASE("sorting by key equals a stable sort, for keys of any width and sign") {
  Random random(1);
  for (int round = 0; round < 200; ++round) {
    std::vector<std::int64_t> keys(random.below(6000));
    const int shift = random.below(64);
    for (std::int64_t& key : keys) key = static_cast<std::int64_t>(random.next()) >> shift;
    Order expected = identity_order(keys.size());
    std::ranges::stable_sort(expected, {}, [&](JobIndex at) { return keys[at]; });
    REQUIRE(order_by(keys.size(), [&](JobIndex at) { return keys[at]; }) == expected);
  }
}

TEST_CASE("the peak is the greatest load, and an overflow is refused") {
  Random random(2);
  for (int round = 0; round < 300; ++round) {
    const Problem problem = test::random_problem(random, {40, 30, 100});
    REQUIRE(find_peak(JobList(problem.jobs)).load == test::max_load_of(problem));
  }
  CHECK(find_peak(JobList(std::vector<Job>{{0, 9, 1}, {3, 4, 2}, {4, 5, 2}})).time == 3);
  CHECK_THROWS_AS(find_peak(JobList(std::vector<Job>(2, {0, 1, Bytes{1} << 62}))), Error);
}

TEST_CASE("flags and files spell sizes alike") {
  for (const Fraction fraction : {Fraction::Refused, Fraction::RoundedDown}) {
    for (const auto& [text, bytes] : std::map<std::string, Bytes>{{"64KiB", 65536},
                                                                  {"1.5 MiB", 1572864},
                                                                  {"2MB", 2000000},
                                                                  {"0x1000", 4096},
                                                                  {"0x1b", 27},
                                                                  {"1EiB", Bytes{1} << 60},
                                                                  {"1,048,576 B", 1048576},
                                                                  {"4096 bytes", 4096},
                                                                  {"1 Byte", 1},
                                                                  {"1,048,576 KiB", 1 << 30}})
      CHECK(parse_bytes("x", text, fraction) == bytes);
    for (const Bytes bytes : {0, 999, 1000, 4096, 1572864})
      CHECK(parse_bytes("x", exact_size(bytes), fraction) == bytes);
    for (const char* bad : {"", "-1", "-1K", "1.024", "8EiB", "1,024", "3 apples", "1..2K", "KiB",
                            "1.5 B", "4.096 B", "1,024 KiB", "1,5 MiB"}) {
      CAPTURE(std::string(bad));
      CHECK_THROWS_AS(parse_bytes("x", bad, fraction), Error);
    }
  }
  CHECK(parse_bytes("x", "1.1KiB", Fraction::RoundedDown) == 1126);
  CHECK_THROWS_AS(parse_bytes("x", "1.1KiB", Fraction::Refused), Error);
}

TEST_CASE("text for people") {
  CHECK(exact_size(1572864) == "1,572,864 B (1.50 MiB)");
  CHECK(percent(1, 10'000'000) == "<0.001%");
  CHECK(printable("a\033[2J\xff\u00e9\u009b") == "a\\x1b[2J\\xff\u00e9\\xc2\\x9b");
}

TEST_CASE("a packed column equals a vector, for numbers of any width") {
  Random random(3);
  PackedColumn column(5000, -7);
  std::vector<std::int64_t> expected(5000, -7);
  for (int step = 0; step < 100'000; ++step) {
    const auto bits = static_cast<unsigned>(step / 1500 % 64);
    const auto value =
        static_cast<std::int64_t>(random.next()) >> (random.chance(0.001) ? 0 : 63 - bits);
    if (random.chance(0.8)) {
      column.push_back(value);
      expected.push_back(value);
    } else {
      const std::size_t row = expected.size() - 1 - random.below(std::size_t{5000});
      column.set(row, expected[row] = value);
    }
  }
  CHECK(column.unpacked() == expected);
}

TEST_CASE("skipping blocks misses no live job, at any scale") {
  Random random(11);
  for (int round = 0; round < 60; ++round) {
    const int bits = 1 + round;
    const Time step = Time{1} << std::max(bits - 14, 0);
    JobList jobs;
    for (Time at = 0; at < 13'000; ++at) {
      const Time lower = (round % 5 == 0 ? random.below(Time{13'000}) : at) * step - 7000 * step;
      const Time longest = at / 4096 % 2 == round % 2 ? Time{1} << bits : 100;
      jobs.push_back({lower, lower + 1 + random.below(longest), 1});
    }
    for (int query = 0; query < 20; ++query) {
      const Job some = jobs[random.below(jobs.size())];
      const Time time = query % 2 == 0 ? some.upper - 1 : some.lower;
      const std::size_t first = random.below(jobs.size());
      Order found;
      Order expected;
      jobs.for_each_live(time, first, jobs.size(),
                         [&](JobIndex index, const Job&) { found.push_back(index); });
      for (auto index = static_cast<JobIndex>(first); index < jobs.size(); ++index) {
        if (jobs[index].lower <= time && time < jobs[index].upper) expected.push_back(index);
      }
      REQUIRE(found == expected);
    }
  }
}

TEST_CASE("a sweep gives the events in order of time, deaths first, at any scale") {
  Random random(4);
  for (const int shift : {0, 1, 7, 30, 52}) {
    std::vector<Job> jobs = test::random_problem(random, {3000, 1000, 9}).jobs;
    for (Job& job : jobs) job = {(job.lower - 1000) << shift, (job.upper - 1000) << shift, 1};
    jobs.push_back({INT64_MIN, INT64_MAX, 1});
    std::vector<std::tuple<Time, bool, JobIndex>> events;
    sweep(
        JobList(jobs),
        [&](JobIndex index, const Job& job) {
          REQUIRE(job == jobs[index]);
          events.emplace_back(job.lower, true, index);
          return index;
        },
        [&](JobIndex index, Time time) {
          REQUIRE(time == jobs[index].upper);
          events.emplace_back(time, false, index);
        });
    CHECK(std::ranges::is_sorted(events, {}, [](const auto& event) {
      return std::pair(std::get<0>(event), std::get<1>(event));
    }));
    CHECK(std::set(events.begin(), events.end()).size() == 2 * jobs.size());
  }
}
