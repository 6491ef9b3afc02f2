// A module's state space as a Markov chain in topological order, with no instantaneous state.
//
// The chain holds no numbers. It has a list of terms, which work out its rates and its initial
// probabilities for any row of parameters, so that one chain serves a whole batch. A term adds a
// parameter times one slot to another slot. Slot 0 holds 1.
#pragma once
#include <queue>

#include "dynamic_trees/state_space.h"

namespace pf {

struct AcyclicChain {
  ReleasedArray terms;   // Of int32: the slot added to, the parameter's column, and the slot read.
  ReleasedArray edges;   // Of int32: the source, or -1 for the start, the target, and the slot.
  ReleasedArray failed;  // Of uint64: for each state, a bit for each output.
  Index slots = 1;
  Doubt doubt;
};

// Each state after all that lead to it, by Kahn's algorithm.
inline Array<int32_t> topological_order(const StateSpace& space, MemoryBudget& budget) {
  Array<int32_t> waiting(budget, space.size(), 0), order(budget, 1, 0);
  for (const StateSpace::Edge& edge : space.edges) ++waiting[edge.target];
  for (Index at = 0; at < order.size(); ++at) {
    budget.tick(50);
    for (auto edge = space.begin(order[at]), end = space.end(order[at]); edge != end; ++edge) {
      if (--waiting[edge->target] == 0) order.push_back(edge->target);
    }
  }
  return order;
}

inline void to_chain(const StateSpace& space, MemoryBudget& budget, AcyclicChain& chain) {
  struct Triple {
    int32_t a, b, c;
  };
  const Array<int32_t> order = topological_order(space, budget);
  // A state's number in the chain, or its place in the order if it is instantaneous.
  Array<int32_t> numbers(budget, space.size(), 0);
  Array<uint64_t> failed(budget);
  for (Index at = 0; at < order.size(); ++at) {
    const StateSpace::Node& node = space.nodes[order[at]];
    numbers[order[at]] = int32_t(node.instantaneous ? at : failed.size());
    if (!node.instantaneous) failed.push_back(node.failed);
  }

  Array<Triple> terms(budget), edges(budget);
  Array<int32_t> slots(budget, space.size(), 0);  // Of the flow from one source into each state.
  std::priority_queue<int32_t, Numbers, std::greater<>> passing;
  const auto spread = [&](int32_t source, int32_t state) {
    const Index first_slot = chain.slots;
    for (int32_t read = 0;; state = order[passing.top()], read = slots[state], passing.pop()) {
      budget.tick(100);
      for (auto edge = space.begin(state), end = space.end(state); edge != end; ++edge) {
        int32_t& slot = slots[edge->target];
        if (slot < first_slot) {
          slot = as_number(chain.slots++);
          if (space.nodes[edge->target].instantaneous) passing.push(numbers[edge->target]);
          else edges.push_back({source, numbers[edge->target], slot});
        }
        terms.push_back({slot, edge->column, read});
      }
      if (passing.empty()) return;
    }
  };
  if (space.nodes[0].instantaneous) spread(-1, 0);
  else edges.push_back({-1, 0, 0});
  for (int32_t state : order) {
    if (!space.nodes[state].instantaneous) spread(numbers[state], state);
  }
  chain.terms = ReleasedArray(terms);
  chain.edges = ReleasedArray(edges);
  chain.failed = ReleasedArray(failed);
  chain.doubt = space.doubt;
}

inline void generate(Module& module, MemoryBudget& budget, AcyclicChain& chain) {
  for (;; module.swaps.clear()) {
    StateSpace space(budget);
    if (explore(module, budget, space)) return to_chain(space, budget, chain);
  }
}

}  // namespace pf
