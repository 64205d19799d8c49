#include "adapter/formats/digit_rows.h"

#include <charconv>

namespace idealloc {
namespace {

constexpr std::size_t kMostDigits = 16;
constexpr std::size_t kLongestRow = 8 * (kMostDigits + 1);

// Returns the end of the row, or null if it is of another kind. kLongestRow bytes are readable.
[[gnu::always_inline]] inline const char* read_row(const char* at, std::span<const Role> roles,
                                                   char delimiter, RowNumbers& numbers) {
  for (const Role& role : roles) {
    std::uint64_t value = 0;
    const std::ptrdiff_t digits = std::from_chars(at, at + kMostDigits, value).ptr - at;
    // "007" is not the same id as "7".
    if (digits == 0 || (at[0] == '0' && digits > 1)) return nullptr;
    numbers[role] = static_cast<std::int64_t>(value);
    at += digits;
    if (&role != &roles.back() && *at++ != delimiter) return nullptr;
  }
  if (*at == '\r') ++at;
  return *at == '\n' ? at + 1 : nullptr;
}

}  // namespace

// Returns how many it has added to `rows_`.
std::size_t DigitRows::read_buffered(std::size_t most) {
  if (input_.peek(kLongestRow + 1).size() <= kLongestRow) return 0;
  const std::string_view text = input_.view();
  const char* at = text.data();
  const char* const limit = at + text.size() - kLongestRow;
  const auto has = [&](Role role) { return std::ranges::count(roles_, role) > 0; };
  const bool has_ids = has(Role::Id);
  const bool has_requests = has(Role::Requested);
  const bool has_offsets = has(Role::Offset);
  const std::size_t first = builder_.rows() + rows_.jobs.size();
  RowNumbers numbers;
  numbers[Role::Alignment] = 1;
  std::size_t count = 0;
  for (; count < most && at < limit; ++count) {
    const char* const end = read_row(at, roles_, delimiter_, numbers);
    if (end == nullptr || (has_ids && std::cmp_not_equal(numbers[Role::Id], first + count))) break;
    at = end;
    rows_.jobs.push_back({numbers[Role::Lower], numbers[Role::Upper], numbers[Role::Size],
                          numbers[Role::Alignment]});
    if (has_requests) rows_.requested.push_back(numbers[Role::Requested]);
    if (has_offsets) rows_.offsets.push_back(numbers[Role::Offset]);
  }
  input_.skip(at - text.data());
  return count;
}

std::uint64_t DigitRows::read(std::uint64_t line) {
  if (!std::ranges::all_of(builder_.columns(), &Column::is_packed)) return 0;
  if (roles_.empty())
    std::ranges::transform(builder_.columns(), std::back_inserter(roles_), &Column::role);
  for (std::uint64_t count = 0;;) {
    const std::size_t wanted =
        std::min(PackedColumn::kBlockRows - builder_.rows() % PackedColumn::kBlockRows,
                 kMaxJobs - builder_.rows());
    while (rows_.jobs.size() < wanted && read_buffered(wanted - rows_.jobs.size()) > 0) continue;
    const std::size_t got = rows_.jobs.size();
    if (got == 0) return count;
    builder_.take_rows(rows_, line + count);
    count += got;
  }
}

}  // namespace idealloc
