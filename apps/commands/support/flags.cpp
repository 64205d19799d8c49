#include "apps/commands/support/flags.h"

#include <fmt/format.h>

#include "core/text/text.h"

namespace idealloc {

Flag flag_for(std::string_view setting_name, const char* help) {
  const Setting& setting = setting_named(setting_name);
  return {setting.name, setting.value, help != nullptr ? help : setting.help, setting.repeats};
}

std::vector<Flag> flags_for(const std::vector<std::string_view>& setting_names) {
  std::vector<Flag> flags;
  for (const std::string_view name : setting_names) flags.push_back(flag_for(name));
  return flags;
}

std::vector<FlagGroup> with_read_flags(std::vector<FlagGroup> groups,
                                       std::vector<std::string_view> for_models) {
  for_models.insert(for_models.begin(), {"kernels", "reuse"});
  for_models.insert(for_models.end(), {"keep-inputs", "dim", "shape"});
  groups.push_back({"For a neural network", flags_for(for_models)});
  groups.push_back({"For a trace of a program", flags_for({"min-size", "trace-sizes"})});
  groups.push_back({"For a table of buffers", flags_for({"alignment", "start-address", "semantics",
                                                         "pass-through", "candidate", "seed"})});
  return groups;
}

Settings settings_from(const Arguments& arguments) {
  Settings settings;
  for (const Setting& setting : all_settings()) {
    for (const std::string& text : arguments.all(setting.name))
      setting.apply(settings, {fmt::format("--{}", setting.name), text});
  }
  return settings;
}

Settings showing_progress(Settings settings, ProgressLine& line) {
  settings.status = [&line](std::string_view text) { line.show(text); };
  settings.reading.progress = [&line](std::uint64_t read, std::uint64_t total) {
    line.update(
        total == 0 ? "reading: " + binary_size(static_cast<Bytes>(read))
                   : fmt::format("reading: {}%", std::min<std::uint64_t>(100 * read / total, 100)));
  };
  return settings;
}

Table load_table(const std::string& path, const Settings& settings, OffsetsAre offsets) {
  Table table = [&] {
    ProgressLine line;
    return read(path, showing_progress(settings, line), offsets);
  }();
  std::ranges::for_each(table.notes, print_note);
  return table;
}

void save_table(const CheckedTable& checked, Output& output) {
  std::optional<ProgressLine> line(std::in_place);
  // The line would be mixed into a file that goes to the terminal.
  if (!output.is_terminal()) {
    output.watch([&](std::uint64_t bytes) {
      line->update("writing: " + binary_size(static_cast<Bytes>(bytes)));
    });
  }
  std::vector<std::string> warning = write_table(checked, output);
  output.watch({});
  constexpr std::uint64_t kWorthCompressing = 100 << 20;
  if (output.bytes_written() >= kWorthCompressing && output.could_be_compressed() &&
      !is_replay(output) && !checked.table().model) {
    warning.push_back(fmt::format(
        "{0}: note: it has {1}. As {0}.zst it would be several times "
        "smaller, and all commands read that too",
        printable(output.path()), binary_size(static_cast<Bytes>(output.bytes_written()))));
  }
  line.reset();
  std::ranges::for_each(warning, print_note);
}

}  // namespace idealloc
