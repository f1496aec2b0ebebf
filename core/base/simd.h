// Vector kernels, compiled for several instruction sets and chosen when the program starts.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace freshet::simd {

// The position of `key` among the first `count` values, or `count`. May read 64 bytes past them.
size_t find(const uint32_t* values, size_t count, uint32_t key);

// The same for values of three bytes each, with a key that fits them.
size_t find_narrow(const std::byte* values, size_t count, uint32_t key);

// Converts `count` values of three bytes each. May read 64 bytes past them, and write 16 elements past them.
void unpack(const std::byte* narrow, size_t count, uint32_t* values);

// Converts `count` bytes to doubles. May read and write 16 elements past them.
void widen(const uint8_t* bytes, size_t count, double* doubles);

struct Lowered {
  uint64_t lanes;
  double least;     // Of those.
  double greatest;  // Of all; NaN if any is.
};

// Lowers each key that `lanes` picks to its offer, where that is less or the key is NaN. `count` is a multiple of 8.
Lowered lower(double* keys, const double* offers, size_t count, uint64_t lanes);

inline constexpr size_t kRowMultiple = 8;

// Some rows of a matrix. The stride is a multiple of kRowMultiple.
struct MatrixRows {
  const float* matrix;
  size_t stride;
  std::span<const uint32_t> chosen;
};

// With errors e(i) = targets[i] - row(i) . x, sets `gradient` to the sum of e(i) row(i), and returns the sum of their
// squares. Null targets are zeros.
double regress(const MatrixRows& rows, const float* targets, const float* x, float* gradient);

// The instruction set in use, such as "AVX2".
const char* instruction_set();

// For tests: use the portable kernels, or the best ones again. Not thread-safe.
void force_portable(bool portable);

}  // namespace freshet::simd
