// Abraham's single-variable inversion, and the evaluation of its terms and of bounds.
#pragma once
#include <vector>

#include "job.h"
#include "masks.h"

namespace pf {

// A term is two masks: its plain variables, then its inverted ones.
//
// The work is depth first, and stores only finished terms. The earlier sets from which a term is
// not yet disjoint are one bit each, so inverting a variable strikes out 64 of them at a time.
class Inversion {
 public:
  Inversion(Masks sets, Index components, Ledger& ledger)
      : sets_(sets), ledger_(ledger), span_((sets.count + 63) / 64), terms_(ledger),
        holding_(ledger, components * span_, 0), live_(ledger), term_(2 * sets.words) {
    for (Index i = 0; i < sets.count; ++i) {
      each_bit(sets[i], sets.words, [&](Index bit) { set_bit(&holding_[bit * span_], i); });
    }
  }

  // `ends[j]` becomes the number of terms of the sets up to the j-th.
  Parcel run(Index* ends) {
    for (Index j = 0; j < sets_.count; ++j) {
      if (sets_.words == 1) expand<1>(j);
      else expand<0>(j);
      ends[j] = terms_.size() / (2 * sets_.words);
    }
    return Parcel(terms_);
  }

 private:
  // A term that is being split on the variables that the earlier set `set` has beyond it.
  struct Split {
    Index set, inverted;  // The variable of the branch being followed, or -1.
    size_t undo;          // The length of `raised_` before the split.
  };

  template <int kWords> void expand(Index j) {
    const Index words = kWords ? kWords : sets_.words, span = (j + 63) / 64;
    Word *plain = term_.data(), *inverted = plain + words;
    std::copy_n(sets_[j], words, plain);
    live_.assign(span, ~Word(0));
    if (j % 64) live_.back() = (Word(1) << j % 64) - 1;
    auto first_beyond = [&](Index set) -> Index {
      for (Index w = 0; w < words; ++w) {
        if (Word rest = sets_.data[set * words + w] & ~plain[w]) return 64 * w + lowest_bit(rest);
      }
      return -1;
    };
    // A term that holds a whole earlier set is dropped in the end, so it is not worth splitting.
    auto completes = [&](Index variable, Index from) {
      const Word* live = live_.begin() + (splits_.size() - 1) * span;
      for (Index w = from; w < span; ++w) {
        for (Word rest = live[w] & holding_[variable * span_ + w]; rest; rest &= rest - 1) {
          if (first_beyond(64 * w + lowest_bit(rest)) < 0) return true;
        }
      }
      return false;
    };
    for (Index from = 0;;) {
      // The live sets of the term at depth d are row d of `live_`, from the word `from` on.
      const Word* live = live_.begin() + splits_.size() * span;
      while (from < span && !live[from]) ++from;
      if (from == span) std::copy_n(plain, 2 * words, terms_.extend(2 * words));
      else splits_.push_back({64 * from + lowest_bit(live[from]), -1, raised_.size()});
      ledger_.tick(20 + span / 2);

      for (;; splits_.pop_back()) {
        if (splits_.empty()) return;
        Split& split = splits_.back();
        if (split.inverted >= 0) {
          flip_bit(inverted, split.inverted), flip_bit(plain, split.inverted);
          raised_.push_back(split.inverted);
        }
        const Index raised = std::exchange(split.inverted, first_beyond(split.set));
        if (split.inverted >= 0 && (raised < 0 || !completes(raised, split.set / 64))) break;
        for (; raised_.size() > split.undo; raised_.pop_back()) flip_bit(plain, raised_.back());
      }
      const Split& split = splits_.back();
      flip_bit(inverted, split.inverted);
      const Index needed = (splits_.size() + 1) * span;
      if (live_.size() < needed) live_.extend(needed - live_.size());
      Word* __restrict next = live_.begin() + splits_.size() * span;
      const Word *before = next - span, *struck = &holding_[split.inverted * span_];
      from = split.set / 64;
      for (Index w = from; w < span; ++w) next[w] = before[w] & ~struck[w];
    }
  }

  const Masks sets_;
  Ledger& ledger_;
  const Index span_;
  Array<Word> terms_, holding_, live_;
  std::vector<Word> term_;
  std::vector<Split> splits_;
  std::vector<Index> raised_;
};

inline Parcel invert(Masks sets, Index components, Ledger& ledger, Index* ends) {
  return Inversion(sets, components, ledger).run(ends);
}

// Fills a slot for each set with its share, and the last with their sum, on both sides.
struct TermSums {
  Masks terms;
  const Index* ends;
  Index sets, inputs;
  int plain;  // The side of a plain variable: 0 for paths, 1 for cuts.
};

// Fills the last slot as if the sets were independent, or as if there were only the likeliest.
struct SetBound {
  Masks sets;
  Index inputs;
  int plain;
  bool likeliest;
};

}  // namespace pf

#define PF_LOOPS "disjoint_loops.h"
#include "each_isa.h"
