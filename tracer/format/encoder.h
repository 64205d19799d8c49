// A trace's records as bytes.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string_view>

#include "tracer/format/trace.h"

namespace idealloc::tracer {

// Appends to a buffer that the caller has made large enough.
class Encoder {
 public:
  static constexpr std::size_t kMaxEventBytes = 44;

  explicit Encoder(char* buffer) : start_(buffer), next_(buffer) {}

  void byte(std::uint8_t value) { *next_++ = static_cast<char>(value); }
  void tag(trace::Tag value) { byte(static_cast<std::uint8_t>(value)); }

  void number(std::uint64_t value) {
    if (value >= 1U << 21) [[unlikely]] {
      for (; value >= 0x80; value >>= 7) byte(static_cast<std::uint8_t>(value | 0x80));
      return byte(static_cast<std::uint8_t>(value));
    }
    // Without branches, since lengths are too random to predict. It may write past the number.
    const std::uint32_t second = value >= 1U << 7 ? 1 : 0;
    const std::uint32_t third = value >= 1U << 14 ? 1 : 0;
    char* const at = next_;
    at[0] = static_cast<char>((value & 0x7f) | second << 7);
    at[1] = static_cast<char>((value >> 7 & 0x7f) | third << 7);
    at[2] = static_cast<char>(value >> 14);
    next_ = at + 1 + second + third;
  }

  void text(std::string_view value) {
    number(value.size());
    next_ = std::copy(value.begin(), value.end(), next_);
  }

  void event(const trace::Event& event) {
    using trace::Tag;
    if (event.thread != thread_) {
      thread_ = event.thread;
      tag(Tag::Thread);
      number(thread_);
    }
    tag(event.tag);
    if (event.tag > Tag::AllocateResized) [[unlikely]]
      return fields_of_other_than_block(event);
    if (event.tag == Tag::Fail) return;
    difference(event.address, previous_[thread_ % trace::kAddressContexts]);
    if (!trace::allocates(event.tag)) return;
    number(event.size);
    number(event.slack);
    number(event.stack);
    if (event.tag == Tag::AllocateAligned) number(event.log_alignment);
  }

  std::string_view bytes() const { return {start_, static_cast<std::size_t>(next_ - start_)}; }

 private:
  void difference(std::uint64_t value, std::uint64_t& previous) {
    const std::uint64_t distance = value - previous;
    previous = value;
    number((distance << 1) ^ (0 - (distance >> 63)));
  }

  void fields_of_other_than_block(const trace::Event& event) {
    if (event.tag == trace::Tag::Trim || event.tag == trace::Tag::ThreadEnd) return;
    if (trace::is_clock(event.tag)) {
      difference(event.address, previous_time_);
    } else {
      number(event.address);
      number(event.size);
    }
    number(event.stack);
  }

  char* start_;
  char* next_;
  std::uint32_t thread_ = 0;
  std::uint64_t previous_time_ = 0;
  std::array<std::uint64_t, trace::kAddressContexts> previous_{};
};

}  // namespace idealloc::tracer
