// Which of the operators' shares are safe in this graph, as links between tensors.
#pragma once

#include "core/constraints/links.h"
#include "models/graph/timing.h"

namespace idealloc {

struct SharingRules {
  Reuse reuse = Reuse::Views;
  bool keep_inputs = false;  // Those of the first subgraph live to the end.
};

// What holds in any order of the operators.
struct TensorUse {
  bool is_named = false;    // By an operator, or as an input or output.
  bool is_written = false;  // By an operator, or as an input.
  bool is_regular = true;   // It is written at most once, and not after it was read.
  bool is_kept = false;     // To the end of its subgraph.
  bool is_exposed = false;  // An unknown operator reads or writes it.
  // The first of the tensors that hold the same bytes, and may be aliases of each other.
  TensorIndex original = 0;
};

// The graph must outlive it.
class Uses {
 public:
  Uses(const Graph& graph, SharingRules rules);

  const TensorUse& operator[](TensorIndex tensor) const { return uses_[tensor]; }
  // Whether it is in the arena, and gets one value in a run.
  bool is_plain(TensorIndex tensor) const;
  // Whether the output may take the input's bytes, once nothing else needs them.
  bool allows(const Operator& op, const Share& share) const;
  // Whether the output may be an alias of the input, however long that lives.
  bool is_view(const Operator& op, const Share& share) const;
  // Whether the part may lie in its whole.
  bool allows(const TensorPart& part) const;

 private:
  void survey(const Subgraph& subgraph);
  bool may_share(TensorIndex a, TensorIndex b) const;

  const Graph& graph_;
  SharingRules rules_;
  std::vector<TensorUse> uses_;
};

struct TensorLink {
  Link link;  // Between tensors.
  Reuse needs;
  Moment moment;
};

// A view is an alias only if what it shows lives on. Otherwise it is merely allowed in place.
// A concatenation takes in only the inputs that it reads for the last time.
std::vector<TensorLink> find_sharing(const Graph& graph, const Uses& uses);

}  // namespace idealloc
