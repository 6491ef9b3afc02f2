// The rules of a dynamic fault tree: what follows when one element fails.
//
// They are those of Volk, Junges and Katoen (2018), with the departures that the manual lists. A
// state is one cell for each element, and an element comes after its inputs. So a failure is one
// pass upwards over the gates that it touches.
#pragma once
#include <algorithm>
#include <vector>

#include "common/simd.h"

namespace pf {

using Numbers = std::vector<int32_t>;

// In the order of `KINDS` in `dynamic_trees/elements.py`.
enum Kind { kEvent, kVote, kPand, kPandExcl, kPor, kPorExcl, kSpare, kDependency, kSeq, kMutex };

// Rates and probabilities are columns of a table that the kernel never sees. -1 stands for none.
struct Element {
  int32_t kind;
  int32_t k;           // The failed inputs at which a vote fails.
  Numbers inputs;      // A dependency's is its trigger. Without one, it fires at time 0.
  Numbers dependents;  // Of a dependency.
  Numbers rates, dormant_rates;  // Of each phase of an event.
  int32_t coin;      // A dependency's probability. The next column is its complement.
  int32_t spare;     // The spare whose activation an event or a spare gate waits for.
  int32_t conflict;  // Shared by the dependents whose order of failing may matter.
};

using Cell = uint32_t;

// The two lowest bits of a cell. A safe element can no longer fail. A dependency has "failed" once
// it has fired, and a restriction is safe once it can forbid nothing more.
constexpr Cell kForgotten = 0, kOpen = 1, kFailed = 2, kSafe = 3, kStatus = 3;
constexpr Cell kFree = 4;     // A spare that has neither failed nor been claimed.
constexpr Cell kDormant = 8;  // A spare whose module is not yet active.
// The unit of the rest: an event's phase, the input that a spare gate uses, or the outcome that
// `Dependencies` has fixed for a coin.
constexpr Cell kCount = 16;

PF_INLINE Cell status_of(Cell cell) { return cell & kStatus; }
PF_INLINE bool is_open(Cell cell) { return status_of(cell) == kOpen; }
PF_INLINE bool has_failed(Cell cell) { return status_of(cell) == kFailed; }

using State = std::vector<Cell>;

class Rules {
 public:
  // What refers to an element.
  struct Users {
    Numbers gates, spare_gates, dependencies;
    Numbers waiting;  // The spare gates that wait for its activation.
  };

  explicit Rules(const std::vector<Element>& given)
      : elements(given), users(given.size()), touched_(given.size()), steps_(given.size()) {
    for (int32_t i = 0; i < size(); ++i) {
      const Element& own = elements[i];
      for (int32_t input : own.inputs) {
        users[input].gates.push_back(i);
        if (own.kind == kSpare) users[input].spare_gates.push_back(i);
      }
      for (int32_t event : own.dependents) users[event].dependencies.push_back(i);
      if (own.kind == kSpare && own.spare >= 0) users[own.spare].waiting.push_back(i);
    }
  }

  int32_t size() const { return int32_t(elements.size()); }

  int32_t in_use(const State& state, int32_t gate) const {
    return elements[gate].inputs[state[gate] / kCount];
  }

  // The state before anything has failed.
  State start() {
    State state(size(), kOpen);
    for (int32_t i = 0; i < size(); ++i) {
      if (!users[i].spare_gates.empty()) state[i] |= kFree;
      if (elements[i].spare >= 0) state[elements[i].spare] |= kDormant;
    }
    for (int32_t i = 0; i < size(); ++i) {
      if (elements[i].kind == kSpare) claim(state, i, 0);
    }
    std::fill(touched_.begin(), touched_.end(), 1);
    last_ = size() - 1;
    update_from(state, 0);
    return state;
  }

  // Gives an element its last status. False if a restriction forbids that, which spoils the state.
  bool decide(State& state, int32_t element, Cell status) {
    ++step_;
    last_ = element;
    set(state, element, status);
    return update_from(state, element + 1);
  }

  // Whether a dependency's coin is due to be tossed.
  bool awaits_coin(const State& state, int32_t dependency) const {
    const Numbers& trigger = elements[dependency].inputs;
    return is_open(state[dependency]) && (trigger.empty() || has_failed(state[trigger[0]]));
  }

  const std::vector<Element>& elements;
  std::vector<Users> users;

 private:
  static constexpr Cell kForbidden = 4;

  void set(State& state, int32_t i, Cell status) {
    state[i] = (state[i] & (status == kFailed ? kDormant : kDormant | kFree)) | status;
    steps_[i] = step_;
    for (int32_t gate : users[i].gates) touched_[gate] = 1;
    if (!users[i].gates.empty()) last_ = std::max(last_, users[i].gates.back());
  }

  bool update_from(State& state, int32_t first) {
    bool allowed = true;
    for (int32_t i = first; i <= last_; ++i) {
      if (!touched_[i]) continue;
      touched_[i] = 0;
      if (!is_open(state[i])) continue;
      const Cell status = updated(state, i);
      if (status == kForbidden) allowed = false;
      else if (status != kOpen) set(state, i, status);
    }
    return allowed;
  }

  // The status of an open element, from its inputs. A spare gate claims on the way.
  Cell updated(State& state, int32_t i) {
    const Element& own = elements[i];
    if (own.kind == kSpare) return replace(state, i);
    const int32_t n = int32_t(own.inputs.size());
    int32_t failed = 0, safe = 0, in_order = 0, just_now = 0;
    for (int32_t at = 0; at < n; ++at) {
      const int32_t input = own.inputs[at];
      safe += status_of(state[input]) == kSafe;
      if (!has_failed(state[input])) continue;
      in_order += failed++ == at;
      just_now += steps_[input] == step_;
    }
    switch (own.kind) {
      case kEvent:
        return own.rates.empty() && users[i].dependencies.empty() ? kSafe : kOpen;
      case kVote:
        return failed >= own.k ? kFailed : n - safe < own.k ? kSafe : kOpen;
      case kPand:
      case kPandExcl:
        if (safe || in_order < failed || (own.kind == kPandExcl && just_now > 1)) return kSafe;
        return failed == n ? kFailed : kOpen;
      case kPor:
      case kPorExcl:
        if (in_order) return own.kind == kPorExcl && failed > 1 ? kSafe : kFailed;
        return failed || status_of(state[own.inputs[0]]) == kSafe ? kSafe : kOpen;
      case kDependency:
        return safe ? kSafe : failed == n && own.coin < 0 ? kFailed : kOpen;
      case kSeq:
        return in_order < failed ? kForbidden : failed >= n - 1 ? kSafe : kOpen;
      default:
        return failed > 1 ? kForbidden : n - safe <= 1 ? kSafe : kOpen;
    }
  }

  Cell replace(State& state, int32_t gate) {
    if (!has_failed(state[in_use(state, gate)])) return kOpen;
    const Numbers& inputs = elements[gate].inputs;
    for (Cell at = state[gate] / kCount + 1; at < inputs.size(); ++at) {
      if (state[inputs[at]] & kFree) {
        claim(state, gate, at);
        return kOpen;
      }
    }
    return kFailed;
  }

  void claim(State& state, int32_t gate, Cell at) {
    const Element& own = elements[gate];
    state[gate] = state[gate] % kCount + at * kCount;
    state[own.inputs[at]] &= ~kFree;
    if (own.spare >= 0 && state[own.spare] & kDormant) return;
    for (waking_.assign(1, own.inputs[at]); !waking_.empty();) {
      const int32_t spare = waking_.back();
      waking_.pop_back();
      if (!(state[spare] & kDormant)) continue;
      state[spare] &= ~kDormant;
      for (int32_t inner : users[spare].waiting) {
        if (is_open(state[inner])) waking_.push_back(in_use(state, inner));
      }
    }
  }

  std::vector<char> touched_;    // The gates that this step has still to update,
  int32_t last_ = 0;             // and the last of them.
  std::vector<uint64_t> steps_;  // The step in which each element was last decided.
  uint64_t step_ = 1;
  Numbers waking_;
};

}  // namespace pf
