#include "analyzer/profiles/pprof.h"

#include <filesystem>
#include <protozero/pbf_writer.hpp>

#include "adapter/streams/output.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

// The fields of the message Profile, in pprof's profile.proto. Those of the messages within it are
// named where they are written.
enum Field : protozero::pbf_tag_type {
  kSampleType = 1,
  kSample,
  kMapping,
  kLocation,
  kFunction,
  kString,
  kDuration = 10,
  kDefaultSampleType = 14
};

struct SampleType {
  const char* name;
  const char* unit;
  Bytes (*value)(const ProfileStack&);
};

constexpr std::array<SampleType, 6> kSampleTypes{{
    {"alloc_objects", "count", [](const ProfileStack& stack) { return stack.allocations; }},
    {"alloc_space", "bytes", [](const ProfileStack& stack) { return stack.allocated_bytes; }},
    {"inuse_objects", "count", [](const ProfileStack& stack) { return stack.blocks; }},
    {"inuse_space", "bytes",
     [](const ProfileStack& stack) {
       return stack.parts[Part::Live] + stack.parts[Part::Untouched];
     }},
    {"stranded_space", "bytes",
     [](const ProfileStack& stack) { return stack.parts[Part::Stranded]; }},
    {"resident_space", "bytes", [](const ProfileStack& stack) { return stack.parts.total(); }},
}};

class PprofWriter {
 public:
  std::string write(const Profile& profile, std::string_view program) {
    text_number("");
    for (const SampleType& type : kSampleTypes)
      add_numbers(kSampleType, {{1, text_number(type.name)}, {2, text_number(type.unit)}});
    // Its id, its file, and that it has functions, files, lines and inlined frames already.
    add_numbers(kMapping, {{1, 1},
                           {5, text_number(std::filesystem::path(program).filename().string())},
                           {7, 1},
                           {8, 1},
                           {9, 1},
                           {10, 1}});
    for (const ProfileStack& stack : profile.stacks) add_sample(stack);
    const std::int64_t in_use = text_number("inuse_space");
    message_.add_int64(kDuration, static_cast<std::int64_t>(profile.seconds * 1e9));
    message_.add_int64(kDefaultSampleType, in_use);
    return std::move(bytes_);
  }

 private:
  using Numbers = std::initializer_list<std::pair<protozero::pbf_tag_type, std::int64_t>>;

  static void add_numbers(protozero::pbf_writer& parent, protozero::pbf_tag_type field,
                          Numbers numbers) {
    protozero::pbf_writer inner(parent, field);
    for (const auto& [tag, number] : numbers) inner.add_int64(tag, number);
  }
  void add_numbers(Field field, Numbers numbers) { add_numbers(message_, field, numbers); }

  std::int64_t text_number(const std::string& text) {
    const auto [entry, is_new] = texts_.try_emplace(text, texts_.size());
    if (is_new) message_.add_string(kString, printable(text));
    return entry->second;
  }

  // Each location has a function of its own, with the same id. pprof joins those that are alike.
  std::int64_t location_id(const Location& frame) {
    const auto [entry, is_new] = locations_.try_emplace(frame, locations_.size() + 1);
    const std::int64_t id = entry->second;
    if (!is_new) return id;
    const std::string name = frame.module.empty() ? frame.function : frame.short_name();
    // Its id, name and file.
    add_numbers(kFunction, {{1, id}, {2, text_number(name)}, {4, text_number(frame.file)}});
    protozero::pbf_writer location(message_, kLocation);
    location.add_int64(1, id);
    location.add_int64(2, 1);                              // The mapping.
    add_numbers(location, 4, {{1, id}, {2, frame.line}});  // The function and the line.
    return id;
  }

  void add_sample(const ProfileStack& stack) {
    std::vector<std::int64_t> ids;
    for (const Location& frame : stack.frames) ids.push_back(location_id(frame));
    std::vector<std::int64_t> values;
    for (const SampleType& type : kSampleTypes) values.push_back(type.value(stack));
    protozero::pbf_writer sample(message_, kSample);
    sample.add_packed_int64(1, ids.begin(), ids.end());
    sample.add_packed_int64(2, values.begin(), values.end());
  }

  std::string bytes_;
  protozero::pbf_writer message_{bytes_};
  std::map<std::string, std::int64_t> texts_;
  std::map<Location, std::int64_t> locations_;
};

}  // namespace

void write_pprof(const Profile& profile, std::string_view program, Output& output) {
  output.write(PprofWriter().write(profile, program));
  output.commit();
}

}  // namespace idealloc
