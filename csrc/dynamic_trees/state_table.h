// Numbers the distinct states of a module, and stores each in as few bits as its cells need.
#pragma once
#include "common/hash_table.h"
#include "dynamic_trees/rules.h"

namespace pf {

class StateTable {
 public:
  StateTable(const Rules& rules, MemoryBudget& budget) : numbers_(budget), packed_(budget) {
    int used = 0;
    for (int32_t i = 0; i < rules.size(); ++i) {
      const Element& own = rules.elements[i];
      // A coin's count is an outcome that `Dependencies` has fixed in advance.
      const size_t counts = own.kind == kSpare ? own.inputs.size()
                            : own.coin >= 0    ? kStatus + 1
                                               : own.rates.size();
      int bits = counts > 1 || !rules.users[i].spare_gates.empty() ? 4 : 2;
      for (size_t reach = 1; reach < counts; reach *= 2) ++bits;
      if (used + bits > 64) ends_.push_back(i), used = 0;
      fields_.push_back({used, Cell((uint64_t(1) << bits) - 1)});
      used += bits;
    }
    ends_.push_back(rules.size());
    key_.resize(ends_.size());
  }

  Index size() const { return packed_.size() / Index(key_.size()); }

  // The state's number, which is the next one if it is new.
  int32_t enter(const State& state) {
    const Index words = key_.size(), fresh = size();
    uint64_t hash = 0;
    for (Index w = 0, i = 0; w < words; ++w) {
      uint64_t word = 0;
      for (; i < ends_[w]; ++i) word |= uint64_t(state[i]) << fields_[i].shift;
      hash = mix(hash, key_[w] = word);
    }
    const int32_t number = numbers_.enter(hash, fresh, [&](int32_t known) {
      return std::equal(key_.begin(), key_.end(), &packed_[known * words]);
    });
    if (number == fresh) std::copy(key_.begin(), key_.end(), packed_.extend(words));
    return number;
  }

  void read(Index number, State& state) const {
    const Index words = key_.size();
    for (Index w = 0, i = 0; w < words; ++w) {
      const uint64_t word = packed_[number * words + w];
      for (; i < ends_[w]; ++i) state[i] = Cell(word >> fields_[i].shift) & fields_[i].mask;
    }
  }

 private:
  struct Field {
    int shift;
    Cell mask;
  };

  std::vector<Field> fields_;
  Numbers ends_;  // Of the cells in each word.
  std::vector<uint64_t> key_;
  HashTable numbers_;
  Array<uint64_t> packed_;
};

}  // namespace pf
