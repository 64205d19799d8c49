// The JSON of the ASPLOS 2025 IOPDDL contest: each node has a lifetime and candidate sizes.
#pragma once

#include "adapter/formats/json_stream.h"
#include "adapter/table/read_options.h"
#include "core/jobs/random.h"

namespace idealloc {

class IopddlReader {
 public:
  IopddlReader(std::string name, const ReadOptions& options)
      : name_(std::move(name)), candidate_(options.candidate), random_(options.seed) {}

  // Takes the token if it lies within problem.nodes.intervals or problem.nodes.usages.
  void visit(const JsonToken& token);
  bool found() const { return found_; }

  // A buffer's id is its node's index.
  Table finish(std::optional<Semantics> semantics) const;

 private:
  struct Interval {
    Time lower;
    Time upper;
    std::uint64_t line;
  };

  void end_interval(const JsonToken& token);
  void end_usages(const JsonToken& token);
  [[noreturn]] void refuse(const JsonToken& token, std::string_view cause) const;

  std::string name_;
  Candidate candidate_;
  Random random_;
  bool found_ = false;
  std::vector<std::int64_t> numbers_;  // Of the list being read.
  std::vector<Interval> intervals_;
  std::vector<Bytes> sizes_;
};

}  // namespace idealloc
