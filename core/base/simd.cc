#include "core/base/simd.h"

#include <algorithm>
#include <array>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/base/simd.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace freshet::simd::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

size_t find_kernel(const uint32_t* values, size_t count, uint32_t key) {
  const hn::CappedTag<uint32_t, 16> tag;
  const auto wanted = hn::Set(tag, key);
  for (size_t i = 0; i < count; i += hn::Lanes(tag)) {
    const intptr_t lane = hn::FindFirstTrue(tag, hn::Eq(hn::LoadU(tag, values + i), wanted));
    if (lane >= 0) return std::min(count, i + static_cast<size_t>(lane));
  }
  return count;
}

void widen_kernel(const uint8_t* bytes, size_t count, double* doubles) {
  const hn::CappedTag<double, 16> wide;
  const hn::Rebind<int32_t, decltype(wide)> middle;
  const hn::Rebind<uint8_t, decltype(wide)> narrow;
  for (size_t i = 0; i < count; i += hn::Lanes(wide)) {
    hn::StoreU(hn::PromoteTo(wide, hn::PromoteTo(middle, hn::LoadU(narrow, bytes + i))), wide, doubles + i);
  }
}

Lowered lower_kernel(double* keys, const double* offers, size_t count, uint64_t lanes) {
  const hn::CappedTag<double, 8> tag;
  auto least = hn::Set(tag, HUGE_VAL);
  auto greatest = hn::Set(tag, -HUGE_VAL);
  uint64_t lowered = 0;
  bool has_nan = false;
  for (size_t i = 0; i < count; i += hn::Lanes(tag)) {
    std::array<uint8_t, 8> bits = {static_cast<uint8_t>((lanes >> i) & ((1U << hn::Lanes(tag)) - 1))};
    const auto offer = hn::LoadU(tag, offers + i);
    auto key = hn::LoadU(tag, keys + i);
    const auto lowers = hn::AndNot(hn::Ge(offer, key), hn::LoadMaskBits(tag, bits.data()));
    key = hn::IfThenElse(lowers, offer, key);
    hn::StoreU(key, tag, keys + i);
    hn::StoreMaskBits(tag, lowers, bits.data());
    lowered |= uint64_t{bits[0]} << i;
    least = hn::IfThenElse(lowers, hn::Min(least, offer), least);
    greatest = hn::Max(greatest, key);
    has_nan |= !hn::AllFalse(tag, hn::IsNaN(key));
  }
  return {lowered, hn::GetLane(hn::MinOfLanes(tag, least)), has_nan ? NAN : hn::GetLane(hn::MaxOfLanes(tag, greatest))};
}

double regress_kernel(const MatrixRows& rows, const float* targets, const float* x, float* gradient) {
  constexpr size_t kAhead = 8;
  const hn::CappedTag<float, kRowMultiple> tag;
  const size_t stride = rows.stride;
  std::fill_n(gradient, stride, 0);
  double squares = 0;
  for (size_t i = 0; i < rows.chosen.size(); ++i) {
    if (i + kAhead < rows.chosen.size()) {
      const float* later = rows.matrix + (rows.chosen[i + kAhead] * stride);
      __builtin_prefetch(later);
      __builtin_prefetch(later + stride - 1);
    }
    const float* row = rows.matrix + (rows.chosen[i] * stride);
    auto products = hn::Zero(tag);
    for (size_t k = 0; k < stride; k += hn::Lanes(tag))
      products = hn::MulAdd(hn::LoadU(tag, row + k), hn::LoadU(tag, x + k), products);
    const auto error = hn::Sub(hn::Set(tag, targets == nullptr ? 0 : targets[i]), hn::SumOfLanes(tag, products));
    for (size_t k = 0; k < stride; k += hn::Lanes(tag))
      hn::StoreU(hn::MulAdd(error, hn::LoadU(tag, row + k), hn::LoadU(tag, gradient + k)), tag, gradient + k);
    squares += hn::GetLane(hn::Mul(error, error));
  }
  return squares;
}

const char* name_kernel() { return hwy::TargetName(HWY_TARGET); }

}  // namespace
}  // namespace freshet::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace freshet::simd {
namespace {

HWY_EXPORT(find_kernel);
HWY_EXPORT(widen_kernel);
HWY_EXPORT(lower_kernel);
HWY_EXPORT(regress_kernel);
HWY_EXPORT(name_kernel);

// Looked up once: the kernels are so short that dispatching on every call would double their cost.
struct Kernels {
  Kernels() {
    hwy::GetChosenTarget().Update(hwy::SupportedTargets());
    find = &HWY_DYNAMIC_DISPATCH(find_kernel);
    widen = &HWY_DYNAMIC_DISPATCH(widen_kernel);
    lower = &HWY_DYNAMIC_DISPATCH(lower_kernel);
    regress = &HWY_DYNAMIC_DISPATCH(regress_kernel);
  }
  size_t (*find)(const uint32_t*, size_t, uint32_t);
  void (*widen)(const uint8_t*, size_t, double*);
  Lowered (*lower)(double*, const double*, size_t, uint64_t);
  double (*regress)(const MatrixRows&, const float*, const float*, float*);
};
Kernels kernels;

}  // namespace

size_t find(const uint32_t* values, size_t count, uint32_t key) { return kernels.find(values, count, key); }

void widen(const uint8_t* bytes, size_t count, double* doubles) { kernels.widen(bytes, count, doubles); }

Lowered lower(double* keys, const double* offers, size_t count, uint64_t lanes) {
  return kernels.lower(keys, offers, count, lanes);
}

double regress(const MatrixRows& rows, const float* targets, const float* x, float* gradient) {
  return kernels.regress(rows, targets, x, gradient);
}

const char* instruction_set() { return HWY_DYNAMIC_DISPATCH(name_kernel)(); }

void force_portable(bool portable) {
  hwy::SetSupportedTargetsForTest(portable ? HWY_STATIC_TARGET : 0);
  kernels = Kernels();
}

}  // namespace freshet::simd
#endif
