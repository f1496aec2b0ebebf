#include "core/base/simd.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>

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

#if HWY_TARGET == HWY_SCALAR || HWY_TARGET == HWY_EMU128 || HWY_HAVE_SCALABLE

uint32_t narrow_at(const uint8_t* bytes, size_t i) {
  uint32_t value = 0;
  std::memcpy(&value, bytes + (3 * i), 3);
  return value;
}

size_t find_narrow_kernel(const uint8_t* bytes, size_t count, uint32_t key) {
  size_t i = 0;
  while (i < count && narrow_at(bytes, i) != key) ++i;
  return i;
}

void unpack_kernel(const uint8_t* bytes, size_t count, uint32_t* values) {
  for (size_t i = 0; i < count; ++i) values[i] = narrow_at(bytes, i);
}

#else

// A bit for each of 64 bytes.
HWY_INLINE uint64_t places_of(const uint8_t* bytes, uint32_t wanted) {
  const hn::CappedTag<uint8_t, 64> tag;
  uint64_t places = 0;
  for (size_t i = 0; i < 64; i += hn::Lanes(tag)) {
    uint64_t bits = 0;
    hn::StoreMaskBits(tag, hn::Eq(hn::LoadU(tag, bytes + i), hn::Set(tag, static_cast<uint8_t>(wanted))),
                      reinterpret_cast<uint8_t*>(&bits));
    places |= bits << i;
  }
  return places;
}

size_t find_narrow_kernel(const uint8_t* bytes, size_t count, uint32_t key) {
  constexpr size_t kAtOnce = 21;
  constexpr uint64_t kFirstBytes = 0x1249249249249249;
  for (size_t i = 0; i < count; i += kAtOnce, bytes += 3 * kAtOnce) {
    const uint64_t hits = kFirstBytes & places_of(bytes, key) & (places_of(bytes, key >> 8U) >> 1U) &
                          (places_of(bytes, key >> 16U) >> 2U);
    if (hits != 0) return std::min(count, i + (static_cast<uint32_t>(std::countr_zero(hits)) / 3));
  }
  return count;
}

// Bytes can be shuffled only within blocks of 16, so each block is first given the 12 that hold its four values.
void unpack_kernel(const uint8_t* bytes, size_t count, uint32_t* values) {
  static constexpr std::array<int32_t, 16> kWords = {0, 1, 2, 3, 3, 4, 5, 6, 6, 7, 8, 9, 9, 10, 11, 12};
  alignas(16) static constexpr std::array<uint8_t, 16> kBytes = {0, 1, 2, 128, 3, 4,  5,  128,
                                                                 6, 7, 8, 128, 9, 10, 11, 128};
  const hn::CappedTag<uint32_t, 16> word_tag;
  const hn::Repartition<uint8_t, decltype(word_tag)> byte_tag;
  const auto words = hn::SetTableIndices(word_tag, kWords.data());
  const auto picks = hn::LoadDup128(byte_tag, kBytes.data());
  for (size_t i = 0; i < count; i += hn::Lanes(word_tag)) {
    const auto blocks = hn::TableLookupLanes(hn::BitCast(word_tag, hn::LoadU(byte_tag, bytes + (3 * i))), words);
    hn::StoreU(hn::BitCast(word_tag, hn::TableLookupBytesOr0(hn::BitCast(byte_tag, blocks), picks)), word_tag,
               values + i);
  }
}

#endif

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
HWY_EXPORT(find_narrow_kernel);
HWY_EXPORT(unpack_kernel);
HWY_EXPORT(widen_kernel);
HWY_EXPORT(lower_kernel);
HWY_EXPORT(regress_kernel);
HWY_EXPORT(name_kernel);

// Looked up once: the kernels are so short that dispatching on every call would double their cost.
struct Kernels {
  Kernels() {
    hwy::GetChosenTarget().Update(hwy::SupportedTargets());
    find = &HWY_DYNAMIC_DISPATCH(find_kernel);
    find_narrow = &HWY_DYNAMIC_DISPATCH(find_narrow_kernel);
    unpack = &HWY_DYNAMIC_DISPATCH(unpack_kernel);
    widen = &HWY_DYNAMIC_DISPATCH(widen_kernel);
    lower = &HWY_DYNAMIC_DISPATCH(lower_kernel);
    regress = &HWY_DYNAMIC_DISPATCH(regress_kernel);
  }
  size_t (*find)(const uint32_t*, size_t, uint32_t);
  size_t (*find_narrow)(const uint8_t*, size_t, uint32_t);
  void (*unpack)(const uint8_t*, size_t, uint32_t*);
  void (*widen)(const uint8_t*, size_t, double*);
  Lowered (*lower)(double*, const double*, size_t, uint64_t);
  double (*regress)(const MatrixRows&, const float*, const float*, float*);
};
Kernels kernels;

}  // namespace

size_t find(const uint32_t* values, size_t count, uint32_t key) { return kernels.find(values, count, key); }

size_t find_narrow(const std::byte* values, size_t count, uint32_t key) {
  return kernels.find_narrow(reinterpret_cast<const uint8_t*>(values), count, key);
}

void unpack(const std::byte* narrow, size_t count, uint32_t* values) {
  kernels.unpack(reinterpret_cast<const uint8_t*>(narrow), count, values);
}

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
