#pragma once

#include <array>
#include <cstddef>
#include <unordered_map>
#include <vector>

#include "core/base/pages.h"

namespace freshet {

// Blocks in four size classes per doubling, cut from slabs of up to one huge page. A freed block serves only its own
// class, so an owner that finds the arena wasteful moves its blocks to a fresh one. For one thread at a time.
class Arena {
 public:
  // A vector load may run this far past the end of any block.
  static constexpr size_t kReadablePadding = kCacheLineBytes;

  explicit Arena(size_t expected_bytes = 0) : next_slab_bytes_(expected_bytes) {}

  // What a request for this many bytes really gets.
  static size_t block_size(size_t bytes);

  // A block whose size is a multiple of a cache line starts on one.
  std::byte* allocate(size_t bytes);
  void free(std::byte* block, size_t bytes);

  size_t live_bytes() const { return live_bytes_; }
  size_t reserved_bytes() const { return reserved_bytes_; }
  // How many live bytes go to a free one. A growing owner will find a use for more of those.
  enum class Waste : uint8_t { kGrowing = 2, kSteady = 6, kSlight = 24 };
  bool wastes_more_than(Waste waste) const {
    return free_bytes_ > (live_bytes_ / static_cast<size_t>(waste)) + kTolerableWaste;
  }

 private:
  static constexpr size_t kTolerableWaste = size_t{64} << 10U;
  static constexpr size_t kLargestPooled = size_t{256} << 10U;
  static constexpr size_t kClasses = 56;

  std::byte* cut(size_t size);

  std::vector<LargeVector<std::byte>> slabs_;
  std::unordered_map<std::byte*, LargeVector<std::byte>> large_blocks_;
  std::array<std::byte*, kClasses> free_lists_{};
  std::byte* low_ = nullptr;  // Whole cache lines are cut from the low end of the newest slab, the rest from the high.
  std::byte* high_ = nullptr;
  size_t next_slab_bytes_;
  size_t live_bytes_ = 0;
  size_t free_bytes_ = 0;
  size_t reserved_bytes_ = 0;
};

}  // namespace freshet
