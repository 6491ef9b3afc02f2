// Orders of a module's variables. No rule is best for every tree, so the builder races several.
#pragma once
#include <numeric>

#include "gates.h"

namespace pf {

class VariableOrder {
 public:
  static constexpr int kRules = 10;

  VariableOrder(const Module& module, Ledger& ledger)
      : module_(module), ledger_(ledger), leaves_(module.size(), 1), uses_(module.size()) {
    for (int32_t at = module.variables; at < module.size(); ++at) {
      leaves_[at] = 0;
      for (int32_t literal : module[at].arguments) {
        leaves_[at] = std::min(leaves_[at] + leaves_[literal >> 1], 1e300);
        ++uses_[literal >> 1];
      }
    }
  }

  // The variables, from the root down.
  std::vector<int32_t> by_rule(int rule) const {
    auto gate = [&](int32_t at) { return at >= module_.variables; };
    switch (rule) {
      case 0: return depth_first([&](int32_t at) { return 0.0; });
      case 1: return depth_first([&](int32_t at) { return -leaves_[at]; });
      case 2: return depth_first([&](int32_t at) { return leaves_[at]; });
      case 3: return depth_first([&](int32_t at) { return -uses_[at]; });
      case 4: return depth_first([&](int32_t at) { return gate(at) ? 0.0 : 1.0; });
      case 5: return by_weight();
      case 6: return nearest_first(true);
      case 7: return nearest_first(false);
      case 8: return settled(by_rule(1));
      default: return settled(by_rule(6));
    }
  }

 private:
  // A graph's arguments are in its frontier's order, and a factor belongs beside its part.
  bool keeps_order(int32_t at) const { return module_[at].gate->kind > kAtLeast; }

  template <class Key> std::vector<int32_t> depth_first(Key key) const {
    std::vector<int32_t> order, stack{module_.size() - 1};
    std::vector<bool> seen(module_.size());
    while (!stack.empty()) {
      const int32_t at = stack.back();
      stack.pop_back();
      if (seen[at]) continue;
      seen[at] = true;
      if (at < module_.variables) {
        order.push_back(at);
        continue;
      }
      const size_t from = stack.size();
      for (int32_t literal : module_[at].arguments) stack.push_back(literal >> 1);
      if (!keeps_order(at)) {
        std::stable_sort(stack.begin() + from, stack.end(),
                         [&](int32_t a, int32_t b) { return key(a) < key(b); });
      }
      std::reverse(stack.begin() + from, stack.end());
    }
    return order;
  }

  // Minato's rule: the top's weight flows down evenly, and the heaviest variable is taken out.
  std::vector<int32_t> by_weight() const {
    std::vector<int32_t> order;
    std::vector<char> alive(module_.size(), true);
    std::vector<double> weight(module_.size());
    std::vector<int32_t> live(module_.size());
    while (int32_t(order.size()) < module_.variables) {
      for (int32_t at = module_.variables; at < module_.size(); ++at) {
        live[at] = 0;
        for (int32_t literal : module_[at].arguments) live[at] += alive[literal >> 1];
        alive[at] = live[at] > 0;
        ledger_.tick(4 * module_[at].arguments.size());
      }
      std::fill(weight.begin(), weight.end(), 0);
      weight.back() = 1;
      for (int32_t at = module_.size() - 1; at >= module_.variables; --at) {
        for (int32_t literal : module_[at].arguments) {
          if (alive[literal >> 1]) weight[literal >> 1] += weight[at] / live[at];
        }
      }
      int32_t best = -1;
      for (int32_t at = 0; at < module_.variables; ++at) {
        if (alive[at] && (best < 0 || weight[at] > weight[best])) best = at;
      }
      order.push_back(best);
      alive[best] = false;
    }
    return order;
  }

  // Depth first, into the argument with the greatest share of its leaves already placed.
  std::vector<int32_t> nearest_first(bool large) const {
    std::vector<int32_t> order, stack{module_.size() - 1};
    std::vector<double> placed(module_.size());
    std::vector<bool> seen(module_.size());
    bool stale = false;
    while (!stack.empty()) {
      const int32_t at = stack.back();
      if (stale) {
        for (int32_t each = module_.variables; each < module_.size(); ++each) {
          placed[each] = 0;
          for (int32_t literal : module_[each].arguments) placed[each] += placed[literal >> 1];
          placed[each] = std::min(placed[each], 1e300);
          ledger_.tick(2 * module_[each].arguments.size());
        }
        stale = false;
      }
      auto merit = [&](int32_t each) {
        return std::pair(placed[each] / leaves_[each], large ? leaves_[each] : -leaves_[each]);
      };
      int32_t best = -1;
      for (int32_t literal : module_[at].arguments) {
        const int32_t each = literal >> 1;
        if (!seen[each] && (best < 0 || (!keeps_order(at) && merit(each) > merit(best)))) best = each;
      }
      if (best < 0) {
        stack.pop_back();
        continue;
      }
      seen[best] = true;
      if (best >= module_.variables) stack.push_back(best);
      else order.push_back(best), placed[best] = 1, stale = true;
    }
    return order;
  }

  // FORCE: everything moves to the mean of the centres of the gates that it belongs to.
  std::vector<int32_t> settled(std::vector<int32_t> order) const {
    const int32_t n = module_.size();
    std::vector<double> position(n), pull(n);
    for (int32_t i = 0; i < module_.variables; ++i) position[order[i]] = i;
    for (int32_t at = module_.variables; at < n; ++at) {
      for (int32_t literal : module_[at].arguments) {
        position[at] += position[literal >> 1] / module_[at].arguments.size();
      }
    }
    std::vector<int32_t> all(n);
    std::iota(all.begin(), all.end(), 0);
    for (int round = 0; round < 50; ++round) {
      std::fill(pull.begin(), pull.end(), 0);
      for (int32_t at = module_.variables; at < n; ++at) {
        double centre = position[at];
        for (int32_t literal : module_[at].arguments) centre += position[literal >> 1];
        centre /= module_[at].arguments.size() + 1;
        pull[at] += centre;
        for (int32_t literal : module_[at].arguments) pull[literal >> 1] += centre;
      }
      for (int32_t at = 0; at < n; ++at) pull[at] /= uses_[at] + (at >= module_.variables);
      std::stable_sort(all.begin(), all.end(), [&](int32_t a, int32_t b) { return pull[a] < pull[b]; });
      for (int32_t i = 0; i < n; ++i) position[all[i]] = i;
      ledger_.tick(100 * n);
    }
    order.clear();
    for (int32_t at : all) {
      if (at < module_.variables) order.push_back(at);
    }
    return order;
  }

  const Module& module_;
  Ledger& ledger_;
  std::vector<double> leaves_;  // Below each, counted as if nothing were shared.
  std::vector<double> uses_;
};

}  // namespace pf
