#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

namespace freshet {

inline constexpr size_t kTermsPerSum = 256;

// The sum of term(i) for i below `count`. Four running sums, so that the additions do not wait for one another. They
// start afresh for each block, so that a hub's rounding error does not grow with its degree.
template <class Term>
[[gnu::always_inline]] inline double sum_of(size_t count, const Term& term) {
  const auto block_sum = [&](size_t i, size_t end) __attribute__((always_inline)) {
    std::array<double, 4> sums{};
    for (; i + 4 <= end; i += 4) {
      sums = {sums[0] + term(i), sums[1] + term(i + 1), sums[2] + term(i + 2), sums[3] + term(i + 3)};
    }
    for (; i < end; ++i) sums[0] += term(i);
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
  };
  if (count <= kTermsPerSum) return block_sum(0, count);
  long double total = 0;
  for (size_t i = 0; i < count; i += kTermsPerSum) total += block_sum(i, std::min(count, i + kTermsPerSum));
  return static_cast<double>(total);
}

}  // namespace freshet
