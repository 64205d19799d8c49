#include "adapter/formats/c_header.h"

#include <fmt/format.h>

#include <numeric>
#include <set>

#include "adapter/formats/c_text.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

void write_arena(const Table& pool, const std::string& prefix, CheckedOutput& output) {
  Bytes size = 0;
  Bytes alignment = 1;
  for (JobIndex row = 0; row < pool.size(); ++row) {
    const Job& job = pool.jobs()[row];
    size = std::max(size, pool.offsets[row] + job.size);
    if (__builtin_mul_overflow(alignment / std::gcd(alignment, job.alignment), job.alignment,
                               &alignment)) {
      throw Error(pool.describe(row) + " makes the arena's common alignment overflow 63 bits");
    }
  }
  output.write(
      fmt::format("#define {0}_ARENA_SIZE {1}ULL\n#define {0}_ARENA_ALIGNMENT {2}ULL\n"
                  "#define {0}_ARENA_START_ADDRESS {3}ULL\n",
                  prefix, size, alignment, pool.problem.start_address));
}

void write_operator_order(const std::string& prefix, CheckedOutput& output) {
  const std::vector<Order> orders = output.table().operator_order();
  if (orders.empty()) return;
  output.write(fmt::format(
      "\n/* The offsets are right only if the operators run in a NEW ORDER. For each subgraph, "
      "these\n"
      "   are their positions in the model, in the order in which to run them, and then -1. */\n"
      "#define {}_IS_REORDERED 1\n",
      prefix));
  for (std::size_t subgraph = 0; subgraph < orders.size(); ++subgraph) {
    output.write(
        fmt::format("static const long {}_operator_order_{}[] = {{", lower_case(prefix), subgraph));
    for (const JobIndex position : orders[subgraph]) output.write(fmt::format("{}, ", position));
    output.write("-1};\n");
  }
}

}  // namespace

void write_c_header(CheckedOutput& output) {
  const Table& table = output.table();
  for (JobIndex row = 0; row < table.size(); ++row) {
    if (!table.has_offset(row)) {
      throw Error(table.describe(row) +
                  " has no offset. A C header needs a plan, from idealloc-plan");
    }
  }
  const std::string prefix = c_prefix_for(output.path());
  output.write(fmt::format(
      "/* A memory plan, written by idealloc. Place each arena so that its address and its\n"
      "   START_ADDRESS are equal modulo its ALIGNMENT. */\n"
      "#ifndef IDEALLOC_{0}_H\n#define IDEALLOC_{0}_H\n\n",
      prefix));
  if (table.runtime.tflite) {
    output.write(
        "/* This is NOT the model, and ARENA_SIZE is NOT an arena in which TFLite Micro can load "
        "it:\n"
        "   it has room for the tensors alone. For those, see idealloc-plan -o FILE.cc --setup. "
        "*/\n");
  }
  if (!table.runtime.assumption.empty())
    output.write(fmt::format("/* {} */\n", table.runtime.assumption));
  std::set<std::string> taken;
  for_each_pool(table, [&](const std::string& name, const Table& pool, const Order&) {
    const std::string words = upper_case_words(name);
    const std::string plain = words.empty() ? prefix : prefix + "_" + words;
    std::string unique = plain;
    for (std::size_t number = taken.size() + 1; !taken.insert(unique).second; ++number) {
      unique = fmt::format("{}_{}", plain, number);
    }
    write_arena(pool, unique, output);
  });

  const Column* pools = table.find(Role::Pool);
  output.write(
      fmt::format("#define {0}_BUFFER_COUNT {2}\n\n"
                  "struct {1}_buffer {{\n  const char *id;\n  const char *pool;\n"
                  "  unsigned long long offset;\n  unsigned long long size;\n}};\n\n"
                  "/* In the input's order, then an entry whose id is null. */\n"
                  "static const struct {1}_buffer {1}_buffers[{0}_BUFFER_COUNT + 1] = {{\n",
                  prefix, lower_case(prefix), table.size()));
  for (JobIndex row = 0; row < table.size(); ++row) {
    output.write(fmt::format("  {{{}, {}, {}ULL, {}ULL}},\n", c_string(table.ids()[row]),
                             c_string(pools != nullptr ? pools->cells[row] : ""),
                             table.offsets[row], table.jobs()[row].size));
  }
  output.write("  {0, 0, 0, 0}\n};\n");
  write_operator_order(prefix, output);
  output.write("\n#endif\n");
}

}  // namespace idealloc
