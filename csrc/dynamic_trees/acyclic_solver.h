// Solves the chain of `acyclic_chain.h` for one row of parameters at a time.
//
// The end and the mean time are one forward substitution. Finite times are by uniformisation, as in
// Jensen (1953), which has two gains without cycles. A step can overwrite its vector, from the last
// state to the first. And the truncation has a relative bound: along any path the idle steps are at
// most Poisson in number, so going on past the Poisson tail by the longest path's length leaves
// out less than that tail of every state's own probability, however small that is.
//
// A state also empties for good once all before it have. So a late time is reached in stages: when
// the fast states hold nothing that a float can tell from 0, the steps go on at a slower rate.
#pragma once
#include <limits>

#include "common/memory_budget.h"
#include "common/poisson_weights.h"
#include "common/subnormals.h"

namespace pf {

class AcyclicSolver {
 public:
  struct Term {
    int32_t slot, column, read;
  };
  struct Edge {
    int32_t source, target, slot;
  };
  struct Chain {
    const Term* terms;
    const Edge* edges;
    const int32_t* patterns;  // For each state, the number of its set of failed outputs.
    Index term_count, edge_count, states, slots, pattern_count;
  };

  AcyclicSolver(const Chain& chain, MemoryBudget& budget)
      : chain_(chain), budget_(budget), slots_(budget), exits_(budget), chances_(budget),
        stage_start_(budget), shares_(budget), sums_(budget),
        firsts_(budget, chain.states + 1, 0) {
    Array<int32_t> depths(budget, chain.states, 0);
    for (Index e = 0; e < chain.edge_count; ++e) {
      const Edge& edge = chain.edges[e];
      ++firsts_[edge.source + 1];
      if (edge.source < 0) continue;
      depths[edge.target] = std::max(depths[edge.target], depths[edge.source] + 1);
      depth_ = std::max<Index>(depth_, depths[edge.target]);
    }
    std::partial_sum(firsts_.begin(), firsts_.end(), firsts_.begin());
  }

  void load(const double* parameters) {
    budget_.tick(2 * chain_.term_count + 20);
    slots_.assign(chain_.slots, 0);
    slots_[0] = 1;
    for (const Term* term = chain_.terms; term < chain_.terms + chain_.term_count; ++term) {
      slots_[term->slot] += parameters[term->column] * slots_[term->read];
    }
    exits_.assign(chain_.states, 0);
    for (Index e = firsts_[0]; e < chain_.edge_count; ++e) {
      exits_[chain_.edges[e].source] += value(e);
    }
  }

  // An edge's rate, or its probability if it is from the start.
  double value(Index edge) const { return slots_[chain_.edges[edge].slot]; }

  // The mean time in the states of pattern 0, which is infinite if the chain may stay there.
  double mean_time() {
    const double total = absorb();
    for (Index s = 0; s < chain_.states; ++s) {
      if (chain_.patterns[s] == 0 && chances_[s] > 0) return HUGE_VAL;
    }
    return total;
  }

  // Writes each pattern's probability at each time, or NaN if a stage takes over `most_jumps`.
  void at_times(const double* times, Index count, double most_jumps, double* out) {
    const Index width = chain_.pattern_count;
    std::fill_n(out, count * width, std::numeric_limits<double>::quiet_NaN());
    if (std::find(times, times + count, HUGE_VAL) != times + count) {
      absorb();
      sums_.assign(width, 0);
      for (Index s = 0; s < chain_.states; ++s) sums_[chain_.patterns[s]] += chances_[s];
      for (Index at = 0; at < count; ++at) {
        if (times[at] == HUGE_VAL) std::copy_n(sums_.begin(), width, out + at * width);
      }
    }
    start(stage_start_);
    double elapsed = 0, fastest = *std::max_element(exits_.begin(), exits_.end());
    for (int stage = 0; stage < kMostStages; ++stage) {
      if (solve_stage(times, count, elapsed, fastest, most_jumps, out)) break;
      const double length = time_to_slow_down(fastest, most_jumps);
      if (length == 0) break;
      fastest = advance(length * fastest, fastest);
      elapsed += length;
    }
    for (double* end = out + count * width; out < end; ++out) *out = std::min(*out / kScale, 1.0);
  }

 private:
  static constexpr double kTail = 1e-16;
  // Probabilities are scaled up by this, so that flushing subnormal numbers loses nothing.
  static constexpr double kScale = 0x1p200;
  static constexpr Index kBatchWork = 1 << 16;  // The edges between two looks at the time limit.
  // A stage is worth taking if it leaves the fastest rate this many times less.
  static constexpr double kLeastGain = 4;
  static constexpr int kMostStages = 32;

  // The longest path, and the Poisson tail. For few jumps the usual bound on that is far too long.
  Index steps_for(double jumps) const {
    if (jumps > 16) return depth_ + Index(PoissonWeights::reach(jumps, kTail));
    Index k = 0;
    for (double term = 1, total = 1; term > kTail * total; total += term) term *= jumps / ++k;
    return depth_ + k;
  }

  void start(Array<double>& chances) const {
    chances.assign(chain_.states, 0);
    for (Index e = 0; e < firsts_[0]; ++e) chances[chain_.edges[e].target] = value(e) * kScale;
  }

  // Leaves the last probabilities in `chances_`, and gives the mean time spent in pattern 0.
  double absorb() {
    budget_.tick(4 * chain_.edge_count);
    start(chances_);
    double total = 0;
    for (Index s = 0; s < chain_.states; ++s) {
      if (exits_[s] == 0) continue;
      const double chance = std::exchange(chances_[s], 0);
      if (chain_.patterns[s] == 0) total += chance / kScale / exits_[s];
      for (Index e = firsts_[s]; e < firsts_[s + 1]; ++e) {
        chances_[chain_.edges[e].target] += chance * (value(e) / exits_[s]);
      }
    }
    return total;
  }

  // Fills the rows of `out` that are NaN and within reach of this stage. True if none is left.
  bool solve_stage(const double* times, Index count, double elapsed, double fastest,
                   double most_jumps, double* out) {
    const Index width = chain_.pattern_count;
    double longest = -1;
    bool done = true;
    for (Index at = 0; at < count; ++at) {
      if (!std::isnan(out[at * width])) continue;
      const double jumps = (times[at] - elapsed) * fastest;
      if (jumps <= most_jumps) longest = std::max(longest, jumps);
      else done = false;
    }
    if (longest < 0) return done;
    const Index steps = steps_for(longest);
    take_steps(steps, fastest, nullptr);
    for (Index at = 0; at < count; ++at, out += width) {
      const double jumps = (times[at] - elapsed) * fastest;
      if (!std::isnan(*out) || jumps > most_jumps) continue;
      weigh(jumps, jumps < longest ? steps_for(jumps) : steps, out);
    }
    return done;
  }

  // Puts in `chances_` the rate at which each state empties, which is the least total rate on any
  // path to it. That is infinite for a state that nothing can reach any more.
  void find_decay_rates() {
    budget_.tick(4 * chain_.edge_count);
    chances_.assign(chain_.states, HUGE_VAL);
    for (Index s = 0; s < chain_.states; ++s) {
      if (stage_start_[s] == 0 && chances_[s] == HUGE_VAL) continue;
      chances_[s] = std::min(chances_[s], exits_[s]);
      for (Index e = firsts_[s]; e < firsts_[s + 1]; ++e) {
        double& later = chances_[chain_.edges[e].target];
        if (value(e) > 0) later = std::min(later, chances_[s]);
      }
    }
  }

  // The greatest total rate of the states that empty more slowly than `decay`.
  double fastest_below(double decay) const {
    double fastest = 0;
    for (Index s = 0; s < chain_.states; ++s) {
      if (chances_[s] < decay) fastest = std::max(fastest, exits_[s]);
    }
    return fastest;
  }

  // A time after which the fast states are empty, or 0 if there is none within reach.
  double time_to_slow_down(double fastest, double most_jumps) {
    const double lives = 800 + 8.0 * depth_;  // So many mean times leave less than a float holds.
    if (2 * lives > most_jumps) return 0;
    find_decay_rates();
    const double left = fastest_below(2 * lives * fastest / most_jumps);
    if (left * kLeastGain > fastest) return 0;
    double slowest = fastest;
    for (Index s = 0; s < chain_.states; ++s) {
      if (exits_[s] > left) slowest = std::min(slowest, chances_[s]);
    }
    return lives / slowest;
  }

  // Moves the start of the stage on by a mean number of jumps, and gives the new fastest rate.
  double advance(double jumps, double fastest) {
    Array<double> later(budget_, chain_.states, 0);
    weights_.fill_to(jumps, steps_for(jumps), false);
    take_steps(weights_.last, fastest, later.begin());
    for (double& chance : later) chance *= chance / kScale > 0;
    stage_start_.swap(later);
    find_decay_rates();
    return fastest_below(HUGE_VAL);
  }

  // Fills `sums_` with a row for the stage's start, and one for each step. It adds the states'
  // probabilities to any `weighed`, by `weights_`.
  void take_steps(Index steps, double fastest, double* weighed) {
    const double scale = fastest > 0 ? fastest : 1;
    shares_.truncate(0);
    double* moving = shares_.extend(chain_.edge_count + chain_.states);
    double* staying = moving + chain_.edge_count;
    // A state that is faster than that is empty, and the limits keep its shares finite.
    for (Index e = 0; e < chain_.edge_count; ++e) moving[e] = std::min(value(e) / scale, 1.0);
    for (Index s = 0; s < chain_.states; ++s) staying[s] = std::max(scale - exits_[s], 0.0) / scale;
    chances_.resize(chain_.states, 0);
    double* chances = chances_.begin();
    std::copy(stage_start_.begin(), stage_start_.end(), chances);
    const Edge* edges = chain_.edges;
    const Index width = chain_.pattern_count, batch = kBatchWork / chain_.edge_count + 1;
    sums_.assign((steps + 1) * width, 0);
    for (Index step = 0; step <= steps;) {
      budget_.tick(std::min(batch, steps) * 2 * chain_.edge_count);
      const FlushToZero flush;
      for (const Index end = std::min(step + batch, steps + 1); step < end; ++step) {
        if (weighed && step >= weights_.first) {
          for (Index s = 0; s < chain_.states; ++s) weighed[s] += weights_[step] * chances[s];
        }
        double* sums = &sums_[step * width];
        for (Index s = chain_.states - 1, e = chain_.edge_count; s >= 0; --s) {
          const double chance = chances[s];
          sums[chain_.patterns[s]] += chance;
          chances[s] = chance * staying[s];
          while (e > firsts_[s]) --e, chances[edges[e].target] += chance * moving[e];
        }
      }
    }
  }

  void weigh(double jumps, Index steps, double* out) {
    const Index width = chain_.pattern_count;
    weights_.fill_to(jumps, steps, false);
    budget_.tick((steps - weights_.first + 1) * (width + 10));
    for (Index p = 0; p < width; ++p) {
      double total = 0;
      for (Index k = weights_.first; k <= steps; ++k) total += weights_[k] * sums_[k * width + p];
      out[p] = total;
    }
  }

  const Chain chain_;
  MemoryBudget& budget_;
  Array<double> slots_, exits_, chances_, stage_start_, shares_, sums_;
  Array<Index> firsts_;  // Each state's first edge, and then their number.
  Index depth_ = 0;      // The edges on the longest path.
  PoissonWeights weights_;
};

enum Wanted { kChances, kMean, kValues };

// Each row of `out` gets the patterns' probabilities at `count` times, the mean time in pattern 0,
// or the value of each edge.
inline void solve_rows(const AcyclicSolver::Chain& chain, int wanted, const double* parameters,
                       Index parameter_step, const double* times, Index time_step, Index count,
                       double most_jumps, Index rows, double* out, MemoryBudget& budget) {
  AcyclicSolver solver(chain, budget);
  for (Index row = 0; row < rows; ++row) {
    solver.load(parameters + row * parameter_step);
    if (wanted == kMean) {
      *out++ = solver.mean_time();
    } else if (wanted == kValues) {
      for (Index e = 0; e < chain.edge_count; ++e) *out++ = solver.value(e);
    } else {
      solver.at_times(times + row * time_step, count, most_jumps, out);
      out += count * chain.pattern_count;
    }
  }
}

}  // namespace pf
