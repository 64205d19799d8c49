// The order of operators with the lowest peak.
#pragma once

#include "core/jobs/order.h"
#include "core/system/deadline.h"
#include "models/graph/sharing.h"

namespace idealloc {

// For each subgraph, the present positions of its operators, in the order in which to run them.
using Orders = std::vector<Order>;

struct Reordering {
  Orders orders;
  Bytes lower_bound = 0;  // No order has a lower max load, with the build's scratch.
};

Orders present_orders(const Graph& graph);

// Exact, unless that takes more than a fixed amount of work, or the deadline passes. An order
// changes only if that lowers its subgraph's peak. The graph must have a Timing.
Reordering find_orders(const Graph& graph, SharingRules rules, BuildIndex build = 0,
                       const Deadline& deadline = {});

Graph reordered(Graph graph, const Orders& orders);

}  // namespace idealloc
