#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace freshet {

inline constexpr size_t kCacheLineBytes = 64;
inline constexpr size_t kHugePageBytes = size_t{2} << 20U;

// Memory aligned to a cache line. Large requests go straight to the kernel and ask for huge pages, which halve the
// cost of a random read.
void* allocate_pages(size_t bytes);
void free_pages(void* memory, size_t bytes) noexcept;

template <class T>
struct PageAllocator {
  using value_type = T;

  PageAllocator() = default;
  template <class U>
  explicit PageAllocator(const PageAllocator<U>& /*other*/) {}

  T* allocate(size_t count) { return static_cast<T*>(allocate_pages(count * sizeof(T))); }
  void deallocate(T* memory, size_t count) noexcept { free_pages(memory, count * sizeof(T)); }
  template <class U>
  void construct(U* place) {
    ::new (static_cast<void*>(place)) U;
  }
  friend bool operator==(PageAllocator, PageAllocator) = default;
};

// A vector for per-vertex and per-edge data. Unlike std::vector, resize(n) leaves plain values uninitialised.
template <class T>
using LargeVector = std::vector<T, PageAllocator<T>>;

// Sizes a buffer that is reused from batch to batch and whose contents no longer matter. One huge batch does not pin
// its memory for ever.
template <class Vector>
void resize_scratch(Vector& buffer, size_t size) {
  const bool oversized = buffer.capacity() * sizeof(buffer[0]) > 2 * kHugePageBytes && size < buffer.capacity() / 4;
  if (oversized || size > buffer.capacity()) {
    buffer = Vector();
    buffer.reserve(size + (size / 8));
  }
  buffer.resize(size);
}

inline void prefetch(const void* address) {
  __builtin_prefetch(address);
  // GCC takes a function that only prefetches for one without effects, and drops calls to it.
  asm volatile("");
}

// For a loop that goes through an array while it reads another at random, which throws the processor's own prefetcher
// off. It may point past the array's end, which is harmless.
inline void prefetch_stream(const void* position) {
  constexpr uintptr_t kBytesAhead = 2048;
  // NOLINTNEXTLINE(performance-no-int-to-ptr): pointer arithmetic may not leave the array.
  prefetch(reinterpret_cast<const void*>(reinterpret_cast<uintptr_t>(position) + kBytesAhead));
}

}  // namespace freshet
