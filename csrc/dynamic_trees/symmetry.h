// Sorts the symmetric parts of a state, so that states which only permute them merge.
//
// A swap is an automorphism of the module that exchanges some pairs of elements. It is applied
// whenever that makes the state lexicographically less. For equal subtrees this is an insertion
// sort, which leaves one state for each count of them. For symmetries that cross, such as rows and
// columns, it may stop at a local minimum, which costs states but never accuracy.
#pragma once
#include "dynamic_trees/rules.h"

namespace pf {

using Pair = std::pair<int32_t, int32_t>;

class Symmetry {
 public:
  // Each of `swaps` ascends, within its pairs and by their first elements. Each of `equal_spares`
  // is two exponential events that follow one another in the same spare gates, and have no other
  // use.
  Symmetry(const Rules& rules, const std::vector<std::vector<Pair>>& swaps,
           const std::vector<Pair>& equal_spares)
      : rules_(rules), swaps_(swaps), equal_spares_(equal_spares), twins_(rules.size(), -1) {
    for (const auto& swap : swaps) {
      if (swap.size() == 1) twins_[swap[0].second] = swap[0].first;
    }
  }

  void sort(State& state) const {
    sort_by(equal_spares_, [&](const Pair& pair) { return order_spares(state, pair); });
    sort_by(swaps_, [&](const std::vector<Pair>& swap) { return lessen(state, swap); });
  }

  // An earlier event whose failure gives the same sorted state as this one's, or -1.
  int32_t twin(const State& state, int32_t event) const {
    const int32_t other = twins_[event];
    return other >= 0 && state[other] == state[event] ? other : -1;
  }

 private:
  // Applies the `moves` until none changes anything, and steps back after one that does.
  template <class Moves, class Apply> static void sort_by(const Moves& moves, Apply apply) {
    for (bool changed = true; changed;) {
      changed = false;
      for (size_t next = 0; next < moves.size(); ++next) {
        for (size_t at = next + 1; at-- > 0 && apply(moves[at]);) changed = true;
      }
    }
  }

  static bool lessen(State& state, const std::vector<Pair>& swap) {
    for (auto at = swap.begin(); at != swap.end(); ++at) {
      if (state[at->first] == state[at->second]) continue;
      if (state[at->first] < state[at->second]) return false;
      for (; at != swap.end(); ++at) std::swap(state[at->first], state[at->second]);
      return true;
    }
    return false;
  }

  // Equal spares have no memory. So those in use go first, then those that are gone, then the free.
  bool order_spares(State& state, const Pair& pair) const {
    const auto rank = [&](int32_t i) { return state[i] & kFree ? 2 : is_open(state[i]) ? 0 : 1; };
    if (rank(pair.first) <= rank(pair.second)) return false;
    for (int32_t gate : rules_.users[pair.second].spare_gates) {
      if (is_open(state[gate]) && rules_.in_use(state, gate) == pair.second) state[gate] -= kCount;
    }
    std::swap(state[pair.first], state[pair.second]);
    return true;
  }

  const Rules& rules_;
  const std::vector<std::vector<Pair>>& swaps_;
  const std::vector<Pair>& equal_spares_;
  Numbers twins_;
};

}  // namespace pf
