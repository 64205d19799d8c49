// The planner works on a thread of its own, while the caller's looks after signals and callbacks.
#include <atomic>
#include <future>
#include <mutex>

#include "planner/driver/driver.h"
#include "python/bindings/bindings.h"

namespace idealloc::python {
namespace {

constexpr std::chrono::milliseconds kPatience{20};

// The outcome refers to the table, so this stays where it is made.
struct Planned {
  Table table;
  std::optional<Outcome> outcome = {};
};

class Watcher {
 public:
  explicit Watcher(py::object progress) : progress_(std::move(progress)) {}

  void listen_to(Options& options) {
    options.cancelled = [this] { return is_cancelled_.load(); };
    options.progress = [this](const Progress& progress) {
      const std::lock_guard lock(mutex_);
      latest_ = progress;
    };
  }

  // Returns None, or what a signal handler or the callback raised.
  py::object wait_for(std::future<void>& work) {
    py::object raised = py::none();
    for (bool is_done = false; !is_done;) {
      {
        const py::gil_scoped_release released;
        is_done = work.wait_for(kPatience) != std::future_status::timeout;
        if (is_done) work.get();
      }
      try {
        if (!is_cancelled_) look_up();
      } catch (const py::error_already_set& error) {
        if (error.trace()) PyException_SetTraceback(error.value().ptr(), error.trace().ptr());
        raised = error.value();
        is_cancelled_ = true;
      }
    }
    return raised;
  }

 private:
  void look_up() {
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    std::optional<Progress> news;
    if (const std::lock_guard lock(mutex_); latest_) news = std::exchange(latest_, {});
    if (news && !progress_.is_none()) progress_(news->makespan, news->lower_bound);
  }

  py::object progress_;
  std::atomic<bool> is_cancelled_ = false;
  std::mutex mutex_;
  std::optional<Progress> latest_;
};

py::tuple plan(const Table& problem, const Flags& flags, const py::list& warm_starts,
               bool is_for_replay, py::object progress) {
  const Stopwatch watch;
  const Arguments arguments(flags, {});
  PlanRequest request{arguments, plan_options(arguments), {}, is_for_replay, watch};
  for (const py::handle start : warm_starts) {
    if (py::isinstance<Table>(start)) {
      request.warm_starts.push_back(warm_start_from(start.cast<const Table&>(), problem));
      continue;
    }
    const py::buffer_info view = start.cast<py::buffer>().request();
    const auto offsets = numbers_in(view, problem.size(), "warm_start");
    if (std::ranges::any_of(offsets, [](Bytes offset) { return offset < 0; }))
      throw Error("warm_start has a negative offset");
    request.warm_starts.push_back({"warm_start", PackedColumn(offsets)});
  }
  Watcher watcher(std::move(progress));
  watcher.listen_to(request.options);
  auto planned = std::make_unique<Planned>();
  std::future<void> work = std::async(std::launch::async | std::launch::deferred, [&] {
    planned->table = problem;
    planned->outcome.emplace(plan_table(planned->table, std::move(request)));
  });
  const py::object raised = watcher.wait_for(work);
  return py::make_tuple(std::move(planned), raised);
}

py::bytes offsets_of(const Planned& planned) {
  const PackedColumn& offsets = planned.table.offsets;
  py::bytes bytes(nullptr, offsets.size() * sizeof(Bytes));
  std::copy(offsets.begin(), offsets.end(),
            reinterpret_cast<Bytes*>(PyBytes_AS_STRING(bytes.ptr())));
  return bytes;
}

void check(Planned& planned) {
  if (!planned.table.model) require_valid_plan(planned.table, planned.outcome->pools);
}

}  // namespace

void bind_planning(py::module_& module) {
  py::class_<Planned>(module, "Planned")
      .def_readonly("table", &Planned::table)
      .def("offsets", offsets_of)
      .def("check", check, py::call_guard<py::gil_scoped_release>())
      .def("json", [](const Planned& planned) { return planned.outcome->json(); })
      .def("text", [](const Planned& planned) { return planned.outcome->text(); })
      .def("refusals", [](const Planned& planned) { return planned.outcome->refusals(); })
      .def("notes", [](const Planned& planned) {
        return planned.outcome->model ? planned.outcome->model->notes : std::vector<std::string>{};
      });
  module.def("plan", plan);
}

}  // namespace idealloc::python
