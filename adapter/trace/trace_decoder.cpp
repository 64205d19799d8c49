#include "adapter/trace/trace_decoder.h"

#include <fmt/format.h>

#include <bit>
#include <cstring>
#include <utility>

#include "adapter/streams/compression.h"

namespace idealloc {

using trace::Tag;

class TraceDecoder::Fields {
 public:
  Fields(std::string_view bytes, const TraceDecoder& decoder) : bytes_(bytes), decoder_(decoder) {}

  bool empty() const { return bytes_.empty(); }
  std::string_view rest() const { return bytes_; }
  void go_on_at(std::string_view rest) { bytes_ = rest; }

  // The same as number(), and quicker where lengths vary.
  [[gnu::always_inline]] std::uint64_t long_number() {
    std::uint64_t word = 0;
    if (bytes_.size() < sizeof word) [[unlikely]]
      return number();
    std::memcpy(&word, bytes_.data(), sizeof word);
    const std::uint64_t ends = ~word & 0x8080808080808080;
    if (ends == 0) [[unlikely]]
      return number();
    bytes_.remove_prefix(std::countr_zero(ends) / 8 + 1);
    word &= ends ^ (ends - 1);
    word = (word & 0x007f007f007f007f) | (word & 0x7f007f007f007f00) >> 1;
    word = (word & 0x00003fff00003fff) | (word & 0x3fff00003fff0000) >> 2;
    return (word & 0xfffffff) | word >> 32 << 28;
  }

  [[gnu::always_inline]] std::uint64_t number() {
    if (!bytes_.empty() && static_cast<std::uint8_t>(bytes_[0]) < 0x80) [[likely]] {
      const auto value = static_cast<std::uint8_t>(bytes_[0]);
      bytes_.remove_prefix(1);
      return value;
    }
    std::uint64_t value = 0;
    for (int shift = 0; shift < 64 && !bytes_.empty(); shift += 7) {
      const auto byte = static_cast<std::uint8_t>(bytes_[0]);
      bytes_.remove_prefix(1);
      value |= std::uint64_t{byte & 0x7fU} << shift;
      if (byte < 0x80) return value;
    }
    decoder_.damaged("a number does not end");
  }

  template <typename Small>
  [[gnu::always_inline]] Small small() {
    const std::uint64_t value = number();
    if (std::cmp_greater(value, std::numeric_limits<Small>::max()))
      decoder_.damaged("a number is too large");
    return static_cast<Small>(value);
  }

  std::string text() {
    const std::uint64_t length = number();
    if (length > bytes_.size()) decoder_.damaged("a text does not end");
    std::string result(bytes_.substr(0, length));
    bytes_.remove_prefix(length);
    return result;
  }

 private:
  std::string_view bytes_;
  const TraceDecoder& decoder_;
};

TraceDecoder::TraceDecoder(Input input, const ReadOptions& options)
    : input_(std::move(input)),
      keep_details_(options.trace_details),
      jobs_(options),
      scans_(options.trace_details),
      to_jobs_(options.threads, [this](const Batch& batch) { jobs_.add(batch); }) {}

void TraceDecoder::damaged(std::string_view cause) const {
  throw Error(
      fmt::format("{}: block {} of the trace is damaged: {}", input_.name(), blocks_, cause));
}

std::string_view TraceDecoder::require(std::size_t bytes) {
  const std::string_view start = input_.peek(bytes);
  if (start.size() < bytes)
    throw CutShort(fmt::format("{}: cut short in block {}", input_.name(), blocks_));
  input_.skip(bytes);
  return start;
}

void TraceDecoder::read_signature() {
  const auto version = static_cast<std::uint8_t>(require(trace::kMagic.size() + 1).back());
  if (version == 0) damaged("format version 0");
  if (version > trace::kVersion) {
    throw Error(fmt::format(
        "{}: trace format version {} is newer than this idealloc, which reads up to {}. Upgrade it",
        input_.name(), version, trace::kVersion));
  }
  jobs_.info().has_call_kinds = version >= 2;
}

bool TraceDecoder::read_block() {
  if (blocks_ == 0) read_signature();
  if (input_.peek(1).empty()) return false;
  trace::BlockHeader header{};
  std::memcpy(&header, require(sizeof header).data(), sizeof header);
  if (header.index != blocks_ && (header.index != trace::kAppendedBlock || blocks_ == 0))
    damaged(fmt::format("block {} stands in its place", header.index));
  if (header.length > trace::kMaxBlockBytes) damaged("it is longer than the limit of 1 MiB");
  read_records(require(header.length));
  ++blocks_;
  return true;
}

// A short trace needs neither a whole batch nor a second thread.
void TraceDecoder::hand_over_batch() {
  constexpr std::size_t kBatchEvents = 1 << 14;
  if (batch_.size() < kBatchEvents) return batch_.resize(4 * batch_.size());
  to_jobs_.send(batch_);
  batch_.resize(kBatchEvents);
  batched_ = 0;
}

[[gnu::always_inline]] inline void TraceDecoder::add_to_batch(const trace::Event& event) {
  if (!TraceJobs::is_possible(event) ||
      (trace::allocates(event.tag) &&
       (event.stack >= jobs_.info().stacks.size() || allocations_++ == kMaxJobs)))
    damaged("an impossible call, or more buffers than the limit");
  // Field by field, since the event has just been written so, and is slow to read as a whole.
  trace::Event& copy = batch_[batched_];
  copy.address = event.address;
  copy.size = event.size;
  copy.slack = event.slack;
  copy.stack = event.stack;
  copy.thread = event.thread;
  copy.tag = event.tag;
  copy.log_alignment = event.log_alignment;
  if (++batched_ == batch_.size()) hand_over_batch();
}

void TraceDecoder::add(const trace::Event& event) {
  const std::size_t last_id =
      trace::is_clock(event.tag) ? scans_.tracers_scans() : jobs_.info().stacks.size() - 1;
  if (event.stack > last_id) damaged("a call names a stack or a scan that is not there");
  add_to_batch(event);
}

Table TraceDecoder::finish() {
  to_jobs_.finish();
  jobs_.add(std::span(batch_).first(batched_));
  Table table = jobs_.finish(input_.name());
  scans_.merge_into(table.trace->samples, table.trace->end);
  return table;
}

void TraceDecoder::read_records(std::string_view records) {
  Fields fields(records, *this);
  std::array<std::uint64_t, trace::kAddressContexts> previous{};
  trace::Event event{};
  std::uint64_t previous_time = 0;
  const auto read_difference = [&]() __attribute__((always_inline)) {
    const std::uint64_t zigzag = fields.long_number();
    return (zigzag >> 1) ^ (0 - (zigzag & 1));
  };
  const auto read_address = [&]() __attribute__((always_inline)) {
    event.address = previous[event.thread % previous.size()] += read_difference();
  };
  while (!fields.empty()) {
    switch (event.tag = static_cast<Tag>(fields.small<std::uint8_t>())) {
      case Tag::Allocate:
      case Tag::AllocateAligned:
      case Tag::AllocateZeroed:
      case Tag::AllocateResized:
        read_address();
        event.size = fields.number();
        event.slack = fields.small<std::uint32_t>();
        event.stack = fields.small<std::uint32_t>();
        if (event.tag == Tag::AllocateAligned) event.log_alignment = fields.small<std::uint8_t>();
        add_to_batch(event);
        break;
      case Tag::Free:
      case Tag::Keep: read_address(); [[fallthrough]];
      case Tag::Trim:
      case Tag::ThreadEnd:
      case Tag::Fail: add_to_batch(event); break;
      case Tag::Clock:
      case Tag::ClockInRealloc:
        event.address = previous_time += read_difference();
        event.stack = fields.small<std::uint32_t>();
        add(event);
        break;
      case Tag::Map:
      case Tag::MapForHeap:
      case Tag::Unmap:
        event.address = fields.number();
        event.size = fields.number();
        event.stack = fields.small<std::uint32_t>();
        add(event);
        break;
      case Tag::Thread: event.thread = fields.small<std::uint32_t>(); break;
      default: fields.go_on_at(read_note(event.tag, fields.rest()));
    }
  }
}

// A record that is no call. Returns what follows it.
[[gnu::noinline]] std::string_view TraceDecoder::read_note(Tag tag, std::string_view records) {
  Fields fields(records, *this);
  switch (tag) {
    case Tag::Stack: read_stack(fields); break;
    case Tag::Module: read_module(fields); break;
    case Tag::Process: read_process(fields); break;
    case Tag::State:
      state_ = static_cast<trace::State>(fields.small<std::uint8_t>());
      if (state_ > trace::State::Incomplete) damaged("an unknown state");
      break;
    case Tag::Start: read_start(fields); break;
    case Tag::ForkedFrom: jobs_.info().process.forked_from = fields.number(); break;
    case Tag::Pages: {
      const trace::Observer observer = read_observer(fields);
      scans_.add_runs(observer, fields.text());
      break;
    }
    case Tag::Scan: {
      const trace::Observer observer = read_observer(fields);
      if (!scans_.end_scan(observer, fields.small<Bytes>(), jobs_.info().samples))
        damaged("impossible resident pages");
      break;
    }
    case Tag::OutsideClock:
      if (!scans_.add_outside_mark(static_cast<double>(fields.number()) / 1e6))
        damaged("a reading of the clock is out of place");
      break;
    case Tag::NoPages:
      scans_.discard_runs();
      jobs_.info().samples.why_pages_are_missing = fields.text();
      break;
    default: damaged("an unknown record");
  }
  return fields.rest();
}

void TraceDecoder::read_stack(Fields& fields) {
  Stack& stack = jobs_.info().stacks.emplace_back();
  for (std::uint64_t left = fields.number(); left > 0; --left) {
    const std::uint64_t address = fields.number();
    if (!keep_details_) continue;
    auto found = mappings_.lower_bound(address);
    if (found != mappings_.begin() && address <= (--found)->second.end) {
      stack.push_back({found->second.module, address - found->second.bias});
    } else {
      stack.push_back({StackFrame::kNoModule, address});
    }
  }
}

// A module replaces any that was loaded where it now lies.
void TraceDecoder::read_module(Fields& fields) {
  const std::uint64_t start = fields.number();
  const std::uint64_t end = fields.number();
  const std::uint64_t bias = fields.number();
  const Module module{fields.text(), fields.text()};
  if (end <= start) damaged("a module ends before it starts");
  std::vector<Module>& modules = jobs_.info().modules;
  const auto [entry, is_new] =
      module_numbers_.try_emplace(module, static_cast<std::uint32_t>(modules.size()));
  if (is_new) modules.push_back(module);
  auto first = mappings_.lower_bound(start);
  if (first != mappings_.begin() && std::prev(first)->second.end > start) --first;
  mappings_.erase(first, mappings_.lower_bound(end));
  mappings_[start] = {end, bias, entry->second};
}

trace::Observer TraceDecoder::read_observer(Fields& fields) const {
  const auto observer = static_cast<trace::Observer>(fields.small<std::uint8_t>());
  if (observer > trace::Observer::Outside) damaged("an unknown observer");
  return observer;
}

void TraceDecoder::read_start(Fields& fields) {
  PageSamples& samples = jobs_.info().samples;
  jobs_.info().process.start_time = fields.number();
  const auto page = fields.small<std::uint32_t>();
  const auto start = fields.small<Bytes>();
  const auto end = fields.small<Bytes>();
  if (!std::has_single_bit(page) || page < 4096 || page > 1 << 20 || end < start || blocks_ != 0 ||
      scans_.tracers_scans() != 0)
    damaged("an impossible start");
  samples.page_bytes = page;
  samples.tracer = {start / page, end / page + (end % page != 0 ? 1 : 0)};
}

void TraceDecoder::read_process(Fields& fields) {
  TracedProcess& process = jobs_.info().process;
  process = {fields.number(),      fields.number(), fields.number(), fields.number(),
             fields.number() != 0, fields.number(), fields.text(),   ""};
  for (std::uint64_t left = fields.number(); left > 0; --left) {
    const std::string& word = process.words.emplace_back(fields.text());
    if (process.command.empty()) process.program = word;
    process.command += word + (left > 1 ? " " : "");
  }
}

}  // namespace idealloc
