// The states that a module of a dynamic fault tree can reach, by breadth-first search.
//
// Each edge costs a few passes over the module's elements. A state that waits for a dependency's
// coin is instantaneous, and its two edges are probabilities. All other edges are rates.
#pragma once
#include "dynamic_trees/dependencies.h"

namespace pf {

struct Module {
  std::vector<Element> elements;
  Numbers outputs;       // At most 64.
  Numbers dependencies;  // In the order written.
  std::vector<std::vector<Pair>> swaps;
  std::vector<Pair> equal_spares;
  bool forgets;
};

struct StateSpace {
  struct Edge {
    int32_t target, column;
  };
  struct Node {
    uint64_t failed;  // A bit for each output.
    Index first_edge;
    bool instantaneous;
  };

  explicit StateSpace(MemoryBudget& budget) : nodes(budget), edges(budget) {}

  Index size() const { return nodes.size(); }
  const Edge* begin(Index state) const { return edges.begin() + nodes[state].first_edge; }
  const Edge* end(Index state) const { return state + 1 < size() ? begin(state + 1) : edges.end(); }

  Array<Node> nodes;  // The first is the start.
  Array<Edge> edges;
  Doubt doubt;
};

// Gives false, early, if the order of dependents matters and the module has swaps. They need not
// respect that order, so the search must then be made without them.
inline bool explore(const Module& module, MemoryBudget& budget, StateSpace& space) {
  Rules rules(module.elements);
  Relevance relevance(rules, module.outputs);
  const Symmetry symmetry(rules, module.swaps, module.equal_spares);
  Dependencies dependencies(rules, module.forgets ? &relevance : nullptr, symmetry,
                            module.dependencies, budget);
  StateTable table(rules, budget);
  State state = rules.start(), next;
  Numbers targets(rules.size());  // Of each event's edge from this state, or -1.
  const auto settled = [&](State& own) { return dependencies.settle(own), table.enter(own); };
  settled(state);

  for (Index number = 0; number < table.size(); ++number) {
    if (dependencies.doubt.first >= 0 && !module.swaps.empty()) return false;
    table.read(number, state);
    uint64_t failed = 0;
    for (size_t at = 0; at < module.outputs.size(); ++at) {
      failed |= uint64_t(has_failed(state[module.outputs[at]])) << at;
    }
    const int32_t coin = dependencies.coin_due(state);
    space.nodes.push_back({failed, space.edges.size(), coin >= 0});
    if (coin >= 0) {
      for (int tails = 0; tails < 2; ++tails) {
        rules.decide(next = state, coin, tails ? kSafe : kFailed);
        space.edges.push_back({settled(next), module.elements[coin].coin + tails});
      }
      continue;
    }
    for (int32_t i = 0; i < rules.size(); ++i) {
      const Element& own = module.elements[i];
      if (!is_open(state[i]) || own.rates.empty()) continue;
      const Cell phase = state[i] / kCount;
      const bool dormant = own.spare >= 0 && state[own.spare] & kDormant;
      const int32_t column = (dormant ? own.dormant_rates : own.rates)[phase];
      if (column < 0) continue;
      if (const int32_t twin = symmetry.twin(state, i); twin >= 0) {
        targets[i] = targets[twin];
      } else if (next = state; phase + 1 < own.rates.size()) {
        next[i] += kCount;
        targets[i] = settled(next);
      } else {
        targets[i] = rules.decide(next, i, kFailed) ? settled(next) : -1;
      }
      if (targets[i] >= 0) space.edges.push_back({targets[i], column});
    }
  }
  space.doubt = dependencies.doubt;
  return space.doubt.first < 0 || module.swaps.empty();
}

}  // namespace pf
