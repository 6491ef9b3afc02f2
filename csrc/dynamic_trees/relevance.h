// Forgets what can no longer affect a module's outputs, so that states which differ only there
// merge.
//
// This is the "don't care" propagation of Volk, Junges and Katoen (2018), as one search from the
// outputs. It takes time in proportion to the elements that still matter.
#pragma once
#include "dynamic_trees/rules.h"

namespace pf {

class Relevance {
 public:
  Relevance(const Rules& rules, const Numbers& outputs)
      : rules_(rules), outputs_(outputs), kept_(rules.size()), restrictions_(rules.size()) {
    Numbers seen(rules.size(), -1), below;
    for (int32_t i = 0; i < rules.size(); ++i) {
      const Element& own = rules.elements[i];
      if (own.kind != kSeq && own.kind != kMutex) continue;
      // The first input of a sequence is never held back.
      below.assign(own.inputs.begin() + (own.kind == kSeq), own.inputs.end());
      while (!below.empty()) {
        const int32_t next = below.back();
        below.pop_back();
        if (std::exchange(seen[next], i) == i) continue;
        const Element& each = rules.elements[next];
        if (each.kind == kEvent) restrictions_[next].push_back(i);
        below.insert(below.end(), each.inputs.begin(), each.inputs.end());
      }
    }
  }

  void forget(State& state) {
    for (int32_t output : outputs_) keep(state, output);
    while (!open_.empty()) {
      const int32_t i = open_.back();
      open_.pop_back();
      const Element& own = rules_.elements[i];
      if (own.kind == kEvent) keep_causes(state, i);
      else if (own.kind == kSpare) keep_spares(state, i);
      else for (int32_t input : own.inputs) keep(state, input);
    }
    for (size_t i = 0; i < state.size(); ++i) state[i] &= std::exchange(kept_[i], 0);
  }

 private:
  // Keeps an element's status. If it is open, then whatever can decide it is kept in turn.
  PF_INLINE void keep(const State& state, int32_t i) {
    if (kept_[i] & kStatus) return;
    kept_[i] |= ~(kFree | kDormant);
    if (is_open(state[i])) open_.push_back(i);
  }

  void keep_causes(const State& state, int32_t event) {
    for (int32_t each : rules_.users[event].dependencies) {
      if (status_of(state[each]) != kSafe) keep(state, each);
    }
    for (int32_t each : restrictions_[event]) {
      if (is_open(state[each])) keep(state, each);
    }
    const int32_t spare = rules_.elements[event].spare;
    if (spare >= 0) keep_activation(state, spare);
  }

  // The input in use, the spares that are still free, and the gates that compete for them.
  void keep_spares(const State& state, int32_t gate) {
    keep(state, rules_.in_use(state, gate));
    for (int32_t spare : rules_.elements[gate].inputs) {
      if (!(state[spare] & kFree) || kept_[spare] & kFree) continue;
      kept_[spare] |= kFree;
      keep(state, spare);
      for (int32_t rival : rules_.users[spare].spare_gates) {
        if (is_open(state[rival])) keep(state, rival);
      }
    }
  }

  // Whether a spare is dormant, and the gates that may yet activate it.
  void keep_activation(const State& state, int32_t first) {
    for (dormant_.assign(1, first); !dormant_.empty();) {
      const int32_t spare = dormant_.back();
      dormant_.pop_back();
      if (spare < 0 || !(state[spare] & kDormant) || kept_[spare] & kDormant) continue;
      kept_[spare] |= kDormant;
      for (int32_t gate : rules_.users[spare].spare_gates) {
        if (is_open(state[gate]) && (state[spare] & kFree || rules_.in_use(state, gate) == spare)) {
          keep(state, gate);
          dormant_.push_back(rules_.elements[gate].spare);
        }
      }
    }
  }

  const Rules& rules_;
  const Numbers& outputs_;
  std::vector<Cell> kept_;             // The bits of each cell that still matter.
  std::vector<Numbers> restrictions_;  // Those that may forbid each event to fail.
  Numbers open_, dormant_;
};

}  // namespace pf
