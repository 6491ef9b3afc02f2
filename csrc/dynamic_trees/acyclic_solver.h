// Solves the chain of `acyclic_chain.h` for one row of parameters at a time.
//
// The end and the mean time are one forward substitution. Finite times are by uniformisation, as in
// Jensen (1953), which has two gains without cycles. A step can overwrite its vector, from the last
// state to the first. And the truncation has a relative bound: along any path the idle steps are at
// most Poisson in number, so going on past the Poisson tail by the longest path's length leaves
// out less than that tail of every state's own probability, however small that is.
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
        shares_(budget), sums_(budget), firsts_(budget, chain.states + 1, 0) {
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

  // Writes each pattern's probability at each time, or NaN if that takes over `most_jumps`.
  void at_times(const double* times, Index count, double most_jumps, double* out) {
    const Index width = chain_.pattern_count;
    const double fastest = *std::max_element(exits_.begin(), exits_.end());
    double longest = -1;
    for (Index at = 0; at < count; ++at) {
      if (times[at] * fastest <= most_jumps) longest = std::max(longest, times[at] * fastest);
    }
    const Index steps = longest < 0 ? -1 : steps_for(longest);
    take_steps(steps, fastest);
    if (std::find(times, times + count, HUGE_VAL) != times + count) absorb(), add_up();
    for (Index at = 0; at < count; ++at, out += width) {
      const double jumps = times[at] * fastest;
      if (times[at] == HUGE_VAL) std::copy_n(sums_.end() - width, width, out);
      else if (jumps <= most_jumps) weigh(jumps, jumps < longest ? steps_for(jumps) : steps, out);
      else std::fill_n(out, width, std::numeric_limits<double>::quiet_NaN());
      for (Index p = 0; p < width; ++p) out[p] = std::min(out[p] * (1 / kScale), 1.0);
    }
  }

 private:
  static constexpr double kTail = 1e-16;
  // Probabilities are scaled up by this, so that flushing subnormal numbers loses nothing.
  static constexpr double kScale = 0x1p200;
  static constexpr Index kBatchWork = 1 << 16;  // The edges between two looks at the time limit.

  // The longest path, and the Poisson tail. For few jumps the usual bound on that is far too long.
  Index steps_for(double jumps) const {
    if (jumps > 16) return depth_ + Index(PoissonWeights::reach(jumps, kTail));
    Index k = 0;
    for (double term = 1, total = 1; term > kTail * total; total += term) term *= jumps / ++k;
    return depth_ + k;
  }

  void start() {
    chances_.assign(chain_.states, 0);
    for (Index e = 0; e < firsts_[0]; ++e) chances_[chain_.edges[e].target] = value(e) * kScale;
  }

  // Leaves the last probabilities in `chances_`, and gives the mean time that is spent in pattern
  // 0.
  double absorb() {
    budget_.tick(4 * chain_.edge_count);
    start();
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

  // Fills `sums_` with a row for the start, and one for each step.
  void take_steps(Index steps, double fastest) {
    sums_.truncate(0);
    if (steps < 0) return;
    const double scale = fastest > 0 ? fastest : 1;
    shares_.truncate(0);
    double* moving = shares_.extend(chain_.edge_count + chain_.states);
    double* staying = moving + chain_.edge_count;
    for (Index e = 0; e < chain_.edge_count; ++e) moving[e] = value(e) / scale;
    for (Index s = 0; s < chain_.states; ++s) staying[s] = (scale - exits_[s]) / scale;
    start();
    double* chances = chances_.begin();
    const Edge* edges = chain_.edges;
    const Index width = chain_.pattern_count, batch = kBatchWork / chain_.edge_count + 1;
    sums_.resize((steps + 1) * width, 0);
    for (Index step = 0; step <= steps;) {
      budget_.tick(std::min(batch, steps) * 2 * chain_.edge_count);
      const FlushToZero flush;
      for (const Index end = std::min(step + batch, steps + 1); step < end; ++step) {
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

  // Adds a row to `sums_` for the probabilities as they stand.
  void add_up() {
    sums_.resize(sums_.size() + chain_.pattern_count, 0);
    double* row = sums_.end() - chain_.pattern_count;
    for (Index s = 0; s < chain_.states; ++s) row[chain_.patterns[s]] += chances_[s];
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
  Array<double> slots_, exits_, chances_, shares_, sums_;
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
