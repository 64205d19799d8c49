// One plan must serve several builds of the runtime, each with scratch buffers of its own.
#pragma once

#include "models/arena/arena.h"

namespace idealloc {

// How good a plan is on all builds. Lower is better, field by field.
struct Score {
  // It raises the head above the runtime's own on some build, or lets a kernel overwrite a tensor.
  bool is_harmful = true;
  Bytes head = kMaxBytes;  // The highest of the usual builds.
  Bytes usual_heads = 0;   // Their sum.
  Bytes other_heads = 0;

  auto operator<=>(const Score&) const = default;
};

// A build, standing also for the others that ask for the same scratch buffers in this model.
struct Target {
  BuildIndex build;
  bool is_usual;
  Bytes limit;  // A higher head does harm.
};

class Targets {
 public:
  // Those of the model's kernels.
  explicit Targets(const Model& model);

  const std::vector<Target>& all() const { return targets_; }
  const Score& runtime_score() const { return runtime_score_; }
  // There is a head for each target.
  Score score(const std::vector<Bytes>& heads) const;

 private:
  std::vector<Target> targets_;
  Score runtime_score_;
};

}  // namespace idealloc
