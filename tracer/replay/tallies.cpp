#include "tracer/replay/tallies.h"

#include <sys/shm.h>
#include <unistd.h>

#include <charconv>

#include "tracer/replay/memory.h"
#include "tracer/system/settings.h"

namespace idealloc::replay {
namespace {

constinit Reports* shared_reports = nullptr;
constinit Reports::List* list = nullptr;
constinit thread_local bool is_counted = false;

}  // namespace

// A process may outlive idealloc-run, and the number may then be another program's segment.
void find_reports(bool has_traced_name) {
  const std::string_view text = tracer::variable(kReportsVariable);
  const char* const end = text.data() + text.size();
  int segment = 0;
  std::uint64_t key = 0;
  const char* const space = std::from_chars(text.data(), end, segment).ptr;
  if (space == end || std::from_chars(space + 1, end, key).ptr != end) return;
  auto* reports = static_cast<Reports*>(attach_shared(segment, sizeof(Reports)));
  if (reports == nullptr) return;
  if (reports->key == key) {
    shared_reports = reports;
    list = has_traced_name ? &reports->named : &reports->others;
  } else {
    shmdt(reports);
  }
}

void report_namespace_change() {
  if (shared_reports != nullptr) shared_reports->has_left_namespace = true;
}

void start_report(bool is_read) {
  detail::report = &detail::unread_report;
  detail::own_misses = nullptr;
  is_counted = false;
  if (is_read && list != nullptr) {
    const std::uint64_t index = list->count++;
    if (index < list->reports.size()) detail::report = &list->reports[index];
  }
  report().pid = getpid();
}

void count_thread() {
  if (is_counted) return;
  is_counted = true;
  const std::uint64_t number = ++std::atomic_ref(report().threads);
  if (number < report().missed.size()) detail::own_misses = &report().missed[number - 1];
}

void detail::count_shared_miss(std::size_t size) {
  count_thread();
  ++std::atomic_ref(report->missed.back().blocks);
  std::atomic_ref(report->missed.back().bytes) += size;
}

}  // namespace idealloc::replay
