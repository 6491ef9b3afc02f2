// Fires the dependencies after a failure, and finds out whether another order would have mattered.
//
// Dependents fail one at a time, in the order written. Where two that are due share a `conflict`,
// every order of theirs is followed to its end, for every outcome of their coins. Dependents with
// different conflicts commute, so their orders are not combined.
#pragma once
#include "dynamic_trees/relevance.h"
#include "dynamic_trees/state_table.h"
#include "dynamic_trees/symmetry.h"

namespace pf {

// Two dependents whose order may change the result, or -1.
struct Doubt {
  int32_t first = -1, second = -1;
  bool untried = false;  // There were too many orders to try.
};

class Dependencies {
 public:
  // `written` lists the dependencies. Without a `relevance`, nothing is forgotten.
  Dependencies(Rules& rules, Relevance* relevance, const Symmetry& symmetry, const Numbers& written,
               MemoryBudget& budget)
      : rules_(rules), relevance_(relevance), symmetry_(symmetry), written_(written),
        budget_(budget), seen_(rules, budget), ends_(budget), first_due_(rules.size()) {}

  // Fires dependencies until none is due or a coin is, and reduces the state.
  void settle(State& state) {
    do {
      forget(state);
      if (doubt.first < 0) check_orders(state);
    } while (fire_first(state));
    symmetry_.sort(state);
  }

  // The dependency whose coin a settled state waits for, or -1.
  int32_t coin_due(const State& state) const {
    for (int32_t each : written_) {
      if (rules_.awaits_coin(state, each)) return each;
    }
    return -1;
  }

  Doubt doubt;

 private:
  // Past these, the order is taken to matter.
  static constexpr size_t kMostCoins = 12;
  static constexpr Index kMostTrials = 1 << 18, kDeepest = 1000;

  void forget(State& state) {
    budget_.tick(8 * rules_.size());
    if (relevance_) relevance_->forget(state);
  }

  bool fire_first(State& state) {
    for (int32_t each : written_) {
      if (rules_.awaits_coin(state, each)) return false;
      if (!has_failed(state[each])) continue;
      for (int32_t event : rules_.elements[each].dependents) {
        if (!is_open(state[event])) continue;
        trial_ = state;
        if (rules_.decide(trial_, event, kFailed)) return state.swap(trial_), true;
      }
    }
    return false;
  }

  int32_t conflict_of(int32_t event) const { return rules_.elements[event].conflict; }

  void check_orders(const State& state) {
    ++checks_;
    for (int32_t each : written_) {
      if (!has_failed(state[each]) && !rules_.awaits_coin(state, each)) continue;
      for (int32_t event : rules_.elements[each].dependents) {
        if (!is_open(state[event]) || conflict_of(event) < 0) continue;
        Due& first = first_due_[conflict_of(event)];
        if (first.check != checks_) first = {checks_, event};
        if (first.event == event || first.event < 0) continue;
        const int32_t other = std::exchange(first.event, -1);
        if (always_agree(state, conflict_of(event))) continue;
        doubt.first = other, doubt.second = event;
        return;
      }
    }
  }

  bool always_agree(State state, int32_t conflict) {
    Numbers coins;
    for (int32_t each : written_) {
      const Element& own = rules_.elements[each];
      const auto held = [&](int32_t x) { return is_open(state[x]) && conflict_of(x) == conflict; };
      if (own.coin >= 0 && is_open(state[each]) &&
          std::any_of(own.dependents.begin(), own.dependents.end(), held)) {
        coins.push_back(each);
      }
    }
    if ((doubt.untried = coins.size() > kMostCoins)) return false;
    most_seen_ = seen_.size() + kMostTrials;
    for (unsigned heads = 0; heads < 1u << coins.size(); ++heads) {
      for (size_t at = 0; at < coins.size(); ++at) {
        state[coins[at]] = kOpen + kCount * (heads >> at & 1 ? kFailed : kSafe);
      }
      if (end_of(state, 0) < 0) return false;
    }
    return true;
  }

  // The number of the state in which all orders end, or -1. A coin that is not fixed stays
  // untossed.
  int32_t end_of(State state, Index depth) {
    for (bool tossed = true; std::exchange(tossed, false);) {
      for (int32_t each : written_) {
        if (state[each] >= kCount && rules_.awaits_coin(state, each)) {
          tossed = rules_.decide(state, each, state[each] / kCount);
        }
      }
    }
    forget(state);
    const int32_t number = seen_.enter(state);
    ends_.resize(seen_.size(), -1);
    if (ends_[number] >= 0) return ends_[number];
    if ((doubt.untried = seen_.size() > most_seen_ || depth > kDeepest)) return -1;
    int32_t end = -1, conflict = -1;
    for (int32_t each : written_) {
      if (!has_failed(state[each])) continue;
      for (int32_t event : rules_.elements[each].dependents) {
        if (!is_open(state[event])) continue;
        if (end >= 0 && (conflict < 0 || conflict_of(event) != conflict)) continue;
        State next = state;
        if (!rules_.decide(next, event, kFailed)) continue;
        const int32_t found = end_of(std::move(next), depth + 1);
        if (found < 0 || (end >= 0 && found != end)) return -1;
        end = found, conflict = conflict_of(event);
      }
    }
    if (end < 0) {
      symmetry_.sort(state);
      end = seen_.enter(state);
    }
    return ends_[number] = end;
  }

  struct Due {
    uint64_t check = 0;
    int32_t event = -1;  // Or -1 once the conflict has been tried in this check.
  };

  Rules& rules_;
  Relevance* relevance_;
  const Symmetry& symmetry_;
  const Numbers& written_;
  MemoryBudget& budget_;
  StateTable seen_;
  Array<int32_t> ends_;  // For each state of `seen_`, what `end_of` found.
  std::vector<Due> first_due_;  // By conflict.
  uint64_t checks_ = 0;
  Index most_seen_ = 0;
  State trial_;
};

}  // namespace pf
