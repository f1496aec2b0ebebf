#pragma once

#include <cfloat>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "core/base/edge.h"
#include "core/base/simd.h"

namespace freshet {

// How a list holds its weights. Each code holds, exactly, everything that the ones before it do.
enum class WeightCode : uint8_t { kOne, kByte, kFloat, kDouble };

constexpr size_t weight_bytes(WeightCode code) { return (0x8410U >> (4U * static_cast<unsigned>(code))) & 0xFU; }

inline WeightCode narrowest_code(double weight) {
  if (weight == 1) return WeightCode::kOne;
  if (weight >= 0 && weight <= UINT8_MAX && same_weight(static_cast<uint8_t>(weight), weight)) return WeightCode::kByte;
  return std::abs(weight) <= FLT_MAX && static_cast<float>(weight) == weight ? WeightCode::kFloat : WeightCode::kDouble;
}

template <class T>
T load_unaligned(const std::byte* array, size_t i) {
  T value;
  std::memcpy(&value, array + (i * sizeof(T)), sizeof(T));
  return value;
}

template <class T>
void store_unaligned(std::byte* array, size_t i, T value) {
  std::memcpy(array + (i * sizeof(T)), &value, sizeof(T));
}

inline double load_weight(WeightCode code, const std::byte* weights, size_t i) {
  if (code == WeightCode::kOne) return 1;
  if (code == WeightCode::kByte) return load_unaligned<uint8_t>(weights, i);
  return code == WeightCode::kFloat ? load_unaligned<float>(weights, i) : load_unaligned<double>(weights, i);
}

// May read and write 16 elements past them.
inline void decode_weights(WeightCode code, const std::byte* weights, size_t count, double* decoded) {
  if (code == WeightCode::kByte) {
    simd::widen(reinterpret_cast<const uint8_t*>(weights), count, decoded);
  } else {
    for (size_t i = 0; i < count; ++i) decoded[i] = load_weight(code, weights, i);
  }
}

// Requires a code that holds the weight.
inline void store_weight(WeightCode code, std::byte* weights, size_t i, double weight) {
  if (code == WeightCode::kByte) store_unaligned(weights, i, static_cast<uint8_t>(weight));
  if (code == WeightCode::kFloat) store_unaligned(weights, i, static_cast<float>(weight));
  if (code == WeightCode::kDouble) store_unaligned(weights, i, weight);
}

}  // namespace freshet
