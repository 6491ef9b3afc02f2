// The distribution of the reward that a chain accumulates up to a time, by uniformisation.
//
// Both methods here give a tail as a sum, over n steps of which k are of one sort, of two Poisson
// weights times a coefficient. No term is negative, so a tail keeps its digits however small it is.
// The coefficients do not depend on the level or the time, so all queries share them.
//
// With three rewards or more, they come from the recursion of Sericola (2000). For N steps that
// costs N^2 / 2 times the edges, times the number of distinct rewards.
//
// With two, as for downtime, each class of states has a clock of its own, with steps at its own
// rate. The time in the high class reaches x by t exactly if its clock reaches x before the other
// reaches t - x. The coefficient is then the probability of being high after so many steps of each,
// and the cost is the product of the two numbers of steps, times the edges.
#pragma once
#include <new>
#include <utility>

#include "common/meter.h"
#include "common/subnormals.h"
#include "common/poisson_weights.h"

namespace pf {

constexpr Index kRowBlock = 16;

struct Move {
  Index target;
  double chance;
};

}  // namespace pf

#define PF_LOOPS "outages/accumulated_reward_loops.h"
#include "common/each_isa.h"

namespace pf {

struct RewardJob {
  Index n, edges;
  const int32_t *sources, *targets;  // Sorted by source, with no loop.
  bool below;  // The probability of less than the level is wanted, and not of that much or more.
  double tol, most_steps, most_work, memory;
  bool avx2;
};

class AccumulatedReward {
 public:
  explicit AccumulatedReward(const RewardJob& job)
      : job_(job), starts_(job.n + 1), classes_(job.n), exits_(job.n), moves_(job.edges + job.n) {
    for (Index e = 0; e < job.edges; ++e) ++starts_[job.sources[e] + 1];
    for (Index i = 0; i < job.n; ++i) starts_[i + 1] += starts_[i] + 1;  // And one to stay.
  }

  // Answers `count` queries for one chain. Gives 1 if they take too many steps, and -1 if stopped.
  int solve(const double* rates, const double* initial, const double* rewards, const double* levels,
            const double* t, Index count, double* out, Meter* meter) {
    initial_ = initial, meter_ = meter;
    uniformise(rates, rewards);
    queries_.clear();
    for (Index i = 0; i < count; ++i) ask(job_.below ? -levels[i] : levels[i], t[i], out + i);
    // A first pass shows how much of the weights' tails a small result needs.
    for (int pass = 0; pass < 2 && !queries_.empty(); ++pass) {
      if (!run()) return meter->status() < 0 ? -1 : 1;
      const auto settled = [&](Query& query) {
        const double needed = std::max(*query.out * job_.tol / 16, 1e-310);
        return std::exchange(query.tail, needed) <= needed;
      };
      std::vector<Query> left;
      for (Query& query : queries_) {
        if (!settled(query)) left.push_back(std::move(query));
      }
      queries_.swap(left);
    }
    return meter->tick(job_.edges + job_.n + 20 * count);
  }

 private:
  struct Query {
    Index above;  // The level is between the rewards `above - 1` and `above`, times the time.
    double means[2];  // Of the steps in the times at those two rewards that would just reach it.
    double tail;
    double* out;
    PoissonWeights by_k, by_rest;
  };

  bool two_classes() const { return rewards_.size() == 2; }

  // For `below` the rewards change sign, so that an upper tail is always what is summed.
  void uniformise(const double* rates, const double* rewards) {
    const double sign = job_.below ? -1 : 1;
    rewards_.resize(job_.n);
    for (Index i = 0; i < job_.n; ++i) rewards_[i] = sign * rewards[i], exits_[i] = 0;
    std::sort(rewards_.begin(), rewards_.end());
    rewards_.erase(std::unique(rewards_.begin(), rewards_.end()), rewards_.end());
    for (Index e = 0; e < job_.edges; ++e) exits_[job_.sources[e]] += rates[e];
    paces_[0] = paces_[1] = 0;
    for (Index i = 0; i < job_.n; ++i) {
      const auto place = std::lower_bound(rewards_.begin(), rewards_.end(), sign * rewards[i]);
      classes_[i] = place - rewards_.begin();
      double& pace = paces_[two_classes() ? classes_[i] : 0];
      pace = std::max(pace, exits_[i]);
    }
    if (!two_classes()) paces_[1] = paces_[0];
    for (Index i = 0, e = 0; i < job_.n; ++i) {
      const double own = paces_[classes_[i] > 0], pace = own > 0 ? own : 1;
      moves_[starts_[i]] = {i, (pace - exits_[i]) / pace};
      for (Index at = starts_[i] + 1; at < starts_[i + 1]; ++at, ++e) {
        moves_[at] = {job_.targets[e], rates[e] / pace};
      }
    }
  }

  // Answers at once if the level is out of the reward's range, and else adds a query.
  void ask(double level, double t, double* out) {
    const auto excess = [&](double reward) {  // 0 if the two differ only by rounding.
      const double gap = std::fma(-reward, t, level);
      return std::abs(gap) < 1e-15 * std::abs(level) ? 0 : gap;
    };
    const auto falls_short = [&](double x) { return job_.below ? excess(x) >= 0 : excess(x) > 0; };
    const Index above =
        std::partition_point(rewards_.begin(), rewards_.end(), falls_short) - rewards_.begin();
    *out = above == 0;
    if (above == 0 || above == Index(rewards_.size())) return;
    const double low = rewards_[above - 1], high = rewards_[above];
    const double means[2] = {paces_[0] * (std::abs(excess(high)) / (high - low)),
                             paces_[1] * (excess(low) / (high - low))};
    queries_.push_back({above, {means[0], means[1]}, job_.tol * 1e-12, out, {}, {}});
  }

  // Sums every query's terms. Gives false if that is too much work, or was stopped.
  bool run() {
    double reaches[2] = {}, steps = 0, weights = 0;
    for (const Query& query : queries_) {
      double both = 0;
      for (int c = 0; c < 2; ++c) {
        const double reach = PoissonWeights::reach(query.means[c], query.tail);
        reaches[c] = std::max(reaches[c], reach), both += reach;
        weights += PoissonWeights::size(query.means[c]);
      }
      const double total = PoissonWeights::reach(query.means[0] + query.means[1], query.tail);
      steps = std::max(steps, two_classes() ? both : total);
    }
    counted_ = !two_classes() || reaches[1] <= reaches[0];
    const double columns = (two_classes() ? reaches[counted_] : steps) + 1;
    const Index tables = rewards_.size() - 1;
    if (!(steps <= job_.most_steps && steps * columns * tables * moves_.size() <= job_.most_work)) {
      return false;
    }
    stride_ = padded(Index(columns)) + kRowBlock;
    if (16.0 * (weights + double(stride_) * (tables * job_.n + 1)) > job_.memory) {
      throw std::bad_alloc();
    }
    for (Query& query : queries_) {
      query.by_k.fill(query.means[counted_], query.tail, two_classes() && !counted_);
      query.by_rest.fill(query.means[!counted_], query.tail, two_classes() && counted_);
      *query.out = 0;
      if (meter_->tick(Index(PoissonWeights::size(steps))) < 0) return false;
    }
    const auto by_interval = [](const Query& a, const Query& b) { return a.above < b.above; };
    std::sort(queries_.begin(), queries_.end(), by_interval);
    now_.assign(tables * job_.n * stride_ + kRowBlock, 0), next_ = now_, mixed_.resize(stride_);
    for (Index i = 0; i < job_.n; ++i) {
      for (Index j = 1; j <= classes_[i]; ++j) row(now_, j, i)[0] = 1;
    }
    const FlushToZero flush;
    for (Index n = 0; add_terms(n, std::min(n + 1, Index(columns))) && n < Index(steps); ++n) {
      if (two_classes()) step_two_clocks(std::min(n + 2, Index(columns)));
      else step_sericola(n + 1);
      now_.swap(next_);
    }
    for (Query& query : queries_) *query.out = std::min(*query.out, 1.0);
    return meter_->status() == 0;
  }

  static Index padded(Index length) { return (length + kRowBlock - 1) / kRowBlock * kRowBlock; }

  // The coefficients from the state `i`, for levels just under the reward `j`. Zeros precede them.
  double* row(std::vector<double>& table, Index j, Index i) const {
    return table.data() + ((j - 1) * job_.n + i) * stride_ + kRowBlock;
  }

  // `out` gets the mean, one step on from the state `i`, of the coefficients `shift` places back.
  void step_from(Index i, Index j, Index shift, Index length, double* out) {
    const Index count = starts_[i + 1] - starts_[i];
    (job_.avx2 ? avx2::mix_rows : baseline::mix_rows)(&moves_[starts_[i]], count,
                                                      row(now_, j, 0) - shift, stride_,
                                                      padded(length), out);
    meter_->tick(count * length / 4 + 10);
  }

  void step_two_clocks(Index length) {
    for (Index i = 0; i < job_.n && meter_->status() == 0; ++i) {
      step_from(i, 1, classes_[i] == Index(counted_), length, row(next_, 1, i));
    }
  }

  // From n - 1 steps to n. A state's coefficients run up from 1 through the intervals below its
  // own reward, and down to 0 through those above it.
  void step_sericola(Index n) {
    for (Index i = 0; i < job_.n && meter_->status() == 0; ++i) {
      const double own = rewards_[classes_[i]];
      double carried = 1;
      for (Index j = 1; j <= classes_[i]; ++j) {
        const double whole = own - rewards_[j - 1];
        const double kept = (own - rewards_[j]) / whole;
        const double fresh = (rewards_[j] - rewards_[j - 1]) / whole;
        double* b = row(next_, j, i);
        step_from(i, j, 1, n + 1, b);
        b[0] = carried;
        for (Index k = 1; k <= n; ++k) b[k] = carried = kept * carried + fresh * b[k];
      }
      carried = 0;
      for (Index j = rewards_.size() - 1; j > classes_[i]; --j) {
        const double whole = rewards_[j] - own;
        const double kept = (rewards_[j - 1] - own) / whole;
        const double fresh = (rewards_[j] - rewards_[j - 1]) / whole;
        double* b = row(next_, j, i);
        step_from(i, j, 0, n, b);
        b[n] = carried;
        for (Index k = n - 1; k >= 0; --k) b[k] = carried = kept * carried + fresh * b[k];
      }
    }
  }

  // Adds each query's terms of n steps. Gives false if stopped.
  bool add_terms(Index n, Index length) {
    Index mixed_for = 0;
    for (Query& query : queries_) {
      const Index first = std::max(query.by_k.first, n - query.by_rest.last);
      const Index last = std::min({query.by_k.last, n - query.by_rest.first, length - 1});
      if (first > last) continue;
      if (std::exchange(mixed_for, query.above) != query.above) {
        std::fill_n(mixed_.begin(), length, 0.0);
        for (Index i = 0; i < job_.n; ++i) {
          const double* own = row(now_, query.above, i);
          for (Index k = 0; k < length && initial_[i] > 0; ++k) mixed_[k] += initial_[i] * own[k];
        }
      }
      double sum = 0;
      for (Index k = first; k <= last; ++k) sum += query.by_k[k] * query.by_rest[n - k] * mixed_[k];
      *query.out += sum;
      meter_->tick(2 * (last - first));
    }
    return meter_->tick(job_.n + queries_.size()) == 0;
  }

  const RewardJob job_;
  std::vector<Index> starts_, classes_;  // Each state's first move, and its reward's rank.
  std::vector<double> exits_, rewards_;  // The second has the distinct rewards, ascending.
  std::vector<Move> moves_;
  double paces_[2] = {};  // The rates of uniformisation of the lowest class and of the others.
  bool counted_ = true;  // Whether k counts the steps at the higher reward, or else at the lower.
  std::vector<Query> queries_;
  std::vector<double> now_, next_, mixed_;
  Index stride_ = 0;
  const double* initial_ = nullptr;
  Meter* meter_ = nullptr;
};

}  // namespace pf
