#pragma once

#include <optional>
#include <span>
#include <variant>

#include "adapter/streams/source.h"
#include "adapter/table/table.h"
#include "tracer/format/trace.h"

namespace idealloc {

// Which of an IOPDDL node's candidate sizes to take.
enum class Candidate { Smallest, Largest, Random };
inline const std::vector<std::string_view> kCandidateNames{"smallest", "largest", "random"};

inline const std::vector<std::string_view> kTraceSizesNames{"rounded", "usable"};

// Takes a file's bytes and the words for idealloc-convert, and gives what that would print.
using Converter =
    std::function<std::string(const std::string& bytes, const std::vector<std::string>& words)>;

// A model is not a table until its graph has been worked out, which is not the adapter's job.
struct ModelFile {
  enum class Format { Tflite, ConvertedOnnx };

  Format format;
  std::string name;
  std::string bytes;                    // Of ONNX: the JSON that idealloc-convert made of it.
  std::vector<std::string> notes = {};  // For the user, one line each.
  std::string source = {};  // The C or C++ file that had the bytes as an array, if one did.
};

// What a file turns out to hold.
using Content = std::variant<Table, ModelFile>;

struct ReadOptions {
  std::optional<Semantics> semantics = {};       // Of CSV and JSON; overrides what the file says.
  std::vector<std::string> passed_through = {};  // Columns that mean nothing, whatever their names.
  bool usable_sizes = false;                     // Of a trace: the allocator's, not the requested.
  bool trace_details = false;
  // Sees all of a trace's events, in order, on any one thread at a time.
  std::function<void(std::span<const trace::Event>)> on_events = {};
  bool lists_other_traces = true;  // Of its run, in a trace's notes.
  bool makes_jobs = true;          // If not, a trace's table stays empty.
  Candidate candidate = Candidate::Smallest;
  std::uint64_t seed = 0;
  std::vector<std::string> dimensions = {};  // Of ONNX: "batch=1".
  std::vector<std::string> shapes = {};      // Likewise: "x=1,3,224,224".
  Converter converter = {};                  // In place of running the program.
  ReadProgress progress = {};
  unsigned threads = 0;  // At most; 0 for no limit.
};

}  // namespace idealloc
