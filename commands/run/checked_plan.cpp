#include "commands/run/checked_plan.h"

#include <fmt/format.h>
#include <zlib.h>

#include <cstring>
#include <filesystem>

#include "adapter/streams/source.h"
#include "core/text/text.h"
#include "replay/following/plan_file.h"

namespace idealloc {

// More than the plan of the most buffers that a table may have.
constexpr std::uint64_t kMostPlanBytes = std::uint64_t{16} << 30;

replay::Header check_plan(const std::string& path) {
  Input input = open_file(path);
  const auto refuse = [&](const std::string& cause) { throw Error(input.name() + ": " + cause); };
  if (!std::filesystem::is_regular_file(path)) refuse("the plan must be a regular file");
  replay::Header header{};
  const std::string start(input.peek(sizeof header));
  if (start.empty() || !(start.starts_with(replay::kMagic) || replay::kMagic.starts_with(start)))
    refuse("this is no plan to run on. Make one with idealloc-plan TRACE -o NAME.replay");
  if (start.size() < sizeof header) refuse("the plan is cut short within its header");
  std::memcpy(&header, start.data(), sizeof header);
  if (header.version == 0) refuse("the plan is damaged: its version is 0");
  if (header.version != replay::kVersion) {
    refuse(fmt::format("the plan is damaged, or has version {}, which needs a newer idealloc-run",
                       header.version));
  }

  const std::uint64_t bytes = std::filesystem::file_size(path);
  if (bytes != header.file_bytes) {
    refuse(fmt::format("the plan is damaged or cut short: it has {}, and should have {}",
                       counted(bytes, "byte"), grouped(header.file_bytes)));
  }
  if (!replay::is_sound(header)) refuse("the plan is damaged: its header is impossible");
  if (bytes > kMostPlanBytes) refuse("the plan is larger than the limit of 16 GiB");

  uLong checksum = 0;
  input.skip(offsetof(replay::Header, file_bytes));
  do {
    const std::string_view piece = input.view();
    checksum = crc32_z(checksum, reinterpret_cast<const Bytef*>(piece.data()), piece.size());
    input.skip(piece.size());
  } while (input.fill());
  if (checksum != header.checksum) refuse("the plan is damaged: its checksum is wrong");
  return header;
}

}  // namespace idealloc
