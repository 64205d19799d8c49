#include "core/text/digits.h"

#include <doctest/doctest.h>

#include <string>

#include "core/jobs/packed_column.h"
#include "core/jobs/random.h"

using namespace idealloc;

TEST_CASE("numbers are written and read as the standard library does it") {
  Random random(1);
  std::vector<std::int64_t> numbers{INT64_MIN, INT64_MAX, -1};
  for (std::int64_t power = 1; power < INT64_MAX / 10; power *= 10)
    numbers.insert(numbers.end(), {power - 1, power, power + 1});
  while (numbers.size() < 100'000)
    numbers.push_back(static_cast<std::int64_t>(random.next() >> random.below(64)));
  for (const std::int64_t number : numbers) {
    std::array<char, kRoomForNumber> room{};
    const std::string text = std::to_string(number);
    REQUIRE(std::string(room.data(), write_number(room.data(), number)) == text);
    if (number < 0) continue;
    const int other = random.below(246);
    const std::string line =
        text + static_cast<char>(other < '0' ? other : other + 10) + "12345678";
    std::uint64_t value = 0;
    REQUIRE(read_digits(line.data(), value) == std::min<int>(static_cast<int>(text.size()), 8));
    REQUIRE(value == std::stoull(text.substr(0, 8)));
    RisingNumbers rising;
    rising.move_to(number);
    for (const std::int64_t next : {number, number - random.below(20'000), number ^ 0xfff, ~number})
      REQUIRE(std::string(room.data(), rising.write(room.data(), next)) == std::to_string(next));
  }
}

TEST_CASE("a column is the same whether it grows by values or by blocks") {
  Random random(2);
  std::vector<std::int64_t> values;
  PackedColumn column;
  while (values.size() < 200'000) {
    std::vector<std::int64_t> more(random.below(9000U));
    const int bits = random.below(65);
    for (std::int64_t& value : more)
      value = bits == 0 ? 7 : static_cast<std::int64_t>(random.next() >> (64 - bits));
    column.append(more);
    values.insert(values.end(), more.begin(), more.end());
    column.push_back(values.emplace_back(random.below(1000)));
  }
  REQUIRE(column.unpacked() == values);
  PackedColumn other(values.size(), -5);
  for (std::size_t row = 0; row < values.size(); ++row) other.set(row, values[row]);
  CHECK(column == other);
  other.set(123'456, ~values[123'456]);
  CHECK(column != other);
}
