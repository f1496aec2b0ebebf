#pragma once

#include <atomic>
#include <cstdint>

#include "core/base/pages.h"

namespace freshet {

// A set of vertices that is small enough to stay in the cache while they are tested at random.
class BitVector {
 public:
  static constexpr size_t kWordBits = 64;

  // New bits are clear.
  void cover(size_t limit) { words_.resize((limit + kWordBits - 1) / kWordBits, 0); }
  size_t word_count() const { return words_.size(); }
  uint64_t word(size_t i) const { return words_[i]; }

  bool test(size_t i) const { return ((words_[i / kWordBits] >> (i % kWordBits)) & 1U) != 0; }
  void set(size_t i) { words_[i / kWordBits] |= bit(i); }
  // Clears its neighbours too: for emptying the set by its members.
  void clear_around(size_t i) { words_[i / kWordBits] = 0; }

  // Sets the bit beside other threads, and returns whether this call was the one that did.
  bool claim(size_t i) {
    const std::atomic_ref word(words_[i / kWordBits]);
    return (word.load(std::memory_order_relaxed) & bit(i)) == 0 &&
           (word.fetch_or(bit(i), std::memory_order_relaxed) & bit(i)) == 0;
  }

 private:
  static uint64_t bit(size_t i) { return uint64_t{1} << (i % kWordBits); }

  LargeVector<uint64_t> words_;
};

}  // namespace freshet
