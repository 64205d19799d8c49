// Settings, from Python's keywords. A keyword that is None keeps its default.
#include <map>

#include "apps/python/bindings/bindings.h"

namespace idealloc::python {
namespace {

// A keyword is its setting's name with underscores, but for those that are plurals in Python.
const Setting& setting_of(std::string_view name) {
  std::string keyword(name);
  const std::map<std::string, std::string> plurals{{"dims", "dim"},
                                                   {"shapes", "shape"},
                                                   {"memories", "memory"},
                                                   {"pool_capacities", "capacity"}};
  if (plurals.contains(keyword)) return setting_named(plurals.at(keyword));
  std::ranges::replace(keyword, '_', '-');
  return setting_named(keyword);
}

// The values as a command would get them. A size may be a number or a text such as "64KiB", and a
// number may be NumPy's, so each is read as it prints.
std::vector<std::string> texts_of(const Setting& setting, const py::handle& value) {
  if (setting.value == nullptr)
    return std::vector<std::string>(py::bool_(py::reinterpret_borrow<py::object>(value)) ? 1 : 0);
  if (!setting.repeats) return {py::str(value)};
  if (py::isinstance<py::list>(value)) return value.cast<std::vector<std::string>>();
  if (!py::hasattr(value, "items")) return {py::str(value)};
  std::vector<std::string> texts;
  for (const py::handle name : value) texts.push_back(py::str("{}={}").format(name, value[name]));
  return texts;
}

Settings settings_of(const py::kwargs& keywords) {
  Settings settings;
  for (const auto& [key, value] : keywords) {
    const std::string keyword = py::str(key);
    if (value.is_none()) continue;
    if (keyword == "replay") {
      settings.is_for_replay = value.cast<bool>();
      continue;
    }
    const Setting& setting = setting_of(keyword);
    for (const std::string& text : texts_of(setting, value))
      setting.apply(settings, {keyword == "pool_capacities" ? "capacity" : keyword, text});
  }
  settings.model.ignore_plan = settings.ignore_offsets;
  return settings;
}

}  // namespace

void bind_settings(py::module_& module) {
  py::class_<Settings>(module, "Settings").def(py::init(&settings_of));
}

}  // namespace idealloc::python
