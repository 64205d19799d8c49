// The planner runs without the GIL. The calling thread takes it now and then, for signals and
// callbacks.
#include <atomic>
#include <mutex>
#include <thread>

#include "adapter/write.h"
#include "apps/pipeline/plan.h"
#include "apps/python/bindings/bindings.h"

namespace idealloc::python {
namespace {

constexpr double kSecondsBetweenLooks = 0.05;

class Watcher {
 public:
  explicit Watcher(py::object progress) : progress_(std::move(progress)) {}

  void listen_to(Options& options) {
    options.cancelled = [this] {
      if (std::this_thread::get_id() == caller_ &&
          steady_seconds() - last_look_ >= kSecondsBetweenLooks)
        look_up();
      return is_cancelled_.load();
    };
    options.progress = [this](const Progress& progress) {
      const std::lock_guard lock(mutex_);
      latest_ = progress;
    };
  }

  void look_up() {
    const py::gil_scoped_acquire acquired;
    std::optional<Progress> news;
    if (const std::lock_guard lock(mutex_); latest_) news = std::exchange(latest_, {});
    try {
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      if (news && !is_cancelled_ && !progress_.is_none())
        progress_(news->makespan, news->lower_bound);
    } catch (const py::error_already_set& error) {
      if (error.trace()) PyException_SetTraceback(error.value().ptr(), error.trace().ptr());
      raised_ = error.value();
      is_cancelled_ = true;
    }
    last_look_ = steady_seconds();
  }

  // By a signal handler or the callback; or None.
  const py::object& raised() const { return raised_; }

 private:
  py::object progress_;
  py::object raised_ = py::none();
  std::thread::id caller_ = std::this_thread::get_id();
  double last_look_ = steady_seconds();
  std::atomic<bool> is_cancelled_ = false;
  std::mutex mutex_;
  std::optional<Progress> latest_;
};

py::tuple plan(const Table& problem, Settings settings, const py::list& warm_starts,
               py::object progress) {
  std::vector<WarmStart> starts;
  for (const py::handle start : warm_starts) {
    if (py::isinstance<Table>(start)) {
      starts.push_back(warm_start_from(start.cast<const Table&>(), problem));
      continue;
    }
    const py::buffer_info view = start.cast<py::buffer>().request();
    const auto offsets = numbers_in(view, problem.size(), "warm_start");
    if (std::ranges::any_of(offsets, [](Bytes offset) { return offset < 0; }))
      throw Error("warm_start has a negative offset");
    starts.push_back({"warm_start", PackedColumn(offsets)});
  }
  Watcher watcher(std::move(progress));
  watcher.listen_to(settings.planner);
  const Deadline deadline(settings.planner.time_limit_seconds, settings.planner.cancelled);
  std::unique_ptr<Planned> planned;
  {
    const py::gil_scoped_release released;
    planned = std::make_unique<Planned>(problem, settings, std::move(starts), deadline);
    planned->table();  // It waits for the validator.
  }
  watcher.look_up();
  return py::make_tuple(std::move(planned), watcher.raised());
}

void copy_offsets(const Table& table, const py::buffer& into) {
  const PackedColumn& offsets = table.offsets;
  const py::buffer_info view = into.request(true);
  numbers_in(view, offsets.size(), "offsets");
  std::copy(offsets.begin(), offsets.end(), static_cast<Bytes*>(view.ptr));
}

std::vector<std::string> write_plan(const Planned& planned, const std::string& path,
                                    const std::vector<std::string>& inputs,
                                    const std::optional<std::string>& setup) {
  return write_checked(planned.checked(), path, inputs, setup);
}

}  // namespace

void bind_planning(py::module_& module) {
  py::class_<Planned>(module, "Planned")
      .def_property_readonly("table", &Planned::table)
      .def("write", write_plan, py::call_guard<py::gil_scoped_release>())
      .def("json", [](const Planned& planned) { return planned.outcome().json(); })
      .def("text", [](const Planned& planned) { return planned.outcome().text(); })
      .def("refusals", [](const Planned& planned) { return planned.outcome().refusals(); })
      .def("notes", [](const Planned& planned) {
        return planned.outcome().model ? planned.outcome().model->notes
                                       : std::vector<std::string>{};
      });
  module.def("plan", plan);
  module.def("copy_offsets", copy_offsets);
}

}  // namespace idealloc::python
