#include "core/base/pages.h"

#include <sys/mman.h>

#include <cstdint>
#include <new>

namespace freshet {
namespace {

constexpr size_t kLargestPageBytes = size_t{64} << 10U;

bool is_mapped([[maybe_unused]] size_t bytes) {
#ifdef __SANITIZE_ADDRESS__
  return false;  // The sanitizer guards only what comes from the heap.
#else
  return bytes >= kHugePageBytes / 8;
#endif
}

size_t round_up(size_t value, size_t unit) { return (value + unit - 1) / unit * unit; }

}  // namespace

void* allocate_pages(size_t bytes) {
  if (!is_mapped(bytes)) return ::operator new(bytes, std::align_val_t{kCacheLineBytes});
  const size_t length = round_up(bytes, kLargestPageBytes);
  const size_t slack = length >= kHugePageBytes ? kHugePageBytes : 0;
  void* mapping = mmap(nullptr, length + slack, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapping == MAP_FAILED) throw std::bad_alloc();
  if (slack == 0) return mapping;

  // Only an aligned range can be a huge page.
  const auto address = reinterpret_cast<uintptr_t>(mapping);
  const size_t lead = round_up(address, kHugePageBytes) - address;
  std::byte* memory = static_cast<std::byte*>(mapping) + lead;
  if (lead > 0) munmap(mapping, lead);
  munmap(memory + length, slack - lead);
  madvise(memory, length, MADV_HUGEPAGE);
  return memory;
}

void free_pages(void* memory, size_t bytes) noexcept {
  if (is_mapped(bytes)) {
    munmap(memory, round_up(bytes, kLargestPageBytes));
  } else {
    ::operator delete(memory, std::align_val_t{kCacheLineBytes});
  }
}

}  // namespace freshet
