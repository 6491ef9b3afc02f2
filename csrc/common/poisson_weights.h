// Poisson probabilities, computed outwards from the mode as in Fox and Glynn (1988).
#pragma once
#include <algorithm>
#include <numeric>
#include <vector>

#include "common/simd.h"

namespace pf {

class PoissonWeights {
 public:
  // A count past which less than `tail` of the mass lies, by Bernstein's inequality.
  static double reach(double mean, double tail) {
    const double depth = -std::log(tail);
    return mean > 0 ? std::ceil(mean + depth / 3 + std::sqrt(depth * (depth / 9 + 2 * mean))) : 0;
  }

  // About the most numbers that one object holds.
  static double size(double mean) { return 80 * std::sqrt(mean) + 600; }

  // The probabilities of each count, or if `at_least` of that count or more.
  void fill(double mean, double tail, bool at_least) {
    fill_to(mean, Index(reach(mean, tail)), at_least);
  }

  // The same up to a given count, which must be past the mode.
  void fill_to(double mean, Index count, bool at_least) {
    last = count;
    stored_ = Index(mean);
    values_.assign(1, 1.0);
    for (; stored_ > 0 && values_.back() > 1e-305; --stored_) {
      values_.push_back(values_.back() * (stored_ / mean));
    }
    std::reverse(values_.begin(), values_.end());
    for (Index k = Index(mean) + 1; k <= last; ++k) values_.push_back(values_.back() * (mean / k));
    const double total = std::accumulate(values_.begin(), values_.end(), 0.0);
    for (double& value : values_) value /= total;
    if (at_least) std::partial_sum(values_.rbegin(), values_.rend(), values_.rbegin());
    first = at_least ? 0 : stored_;
  }

  double operator[](Index k) const { return k < stored_ ? 1 : values_[k - stored_]; }

  Index first = 0, last = 0;  // The weights outside these counts are taken as 0.

 private:
  Index stored_ = 0;  // The count of the first of `values_`.
  std::vector<double> values_;
};

}  // namespace pf
