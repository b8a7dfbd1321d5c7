// Philox4x32-10. A number depends on (key, purpose, neuron, event) alone, never on who draws when.
#pragma once
#include "maths.h"

namespace hh {

// Stored results depend on these values.
enum class Purpose : u64 {
  input = 0,
  graph = 1,
  weight = 2,
  perturbation = 3,
  sources = 4,
  current = 5,
  voltage = 6,
  white_noise = 7,
  ou_noise = 8
};

// Four 32-bit words, each in the low half of a 64-bit lane.
template <class B>
struct Words {
  B a, b, c, d;
};

template <class B>
HH_INLINE Words<B> philox(Words<B> x, B key) {
  constexpr u64 low = 0xFFFFFFFF;
  B key_low = key, key_high = key >> 32;
  // The high halves fill with junk, which multiply_32 ignores.
  for (int round = 0; round < 10; ++round) {
    const B first = multiply_32(x.a, 0xD2511F53), second = multiply_32(x.c, 0xCD9E8D57);
    x = {(second >> 32) ^ x.b ^ key_low, second, (first >> 32) ^ x.d ^ key_high, first};
    key_low = key_low + 0x9E3779B9;
    key_high = key_high + 0xBB67AE85;
  }
  return {x.a & low, x.b & low, x.c & low, x.d & low};
}

template <class B>
HH_INLINE Words<B> random_words(B key, Purpose purpose, B neuron, B event) {
  return philox(Words<B>{event, event >> 32, neuron, B(u64(purpose))}, key);
}

// Uniform on (0, 1), with 52 random bits of two words.
template <class B>
HH_INLINE auto uniform(B high, B low) {
  return (to_number((high << 20) ^ (low >> 12)) + 0.5) * (1 / two_to_52);
}

template <class B>
HH_INLINE auto uniform(B key, Purpose purpose, B neuron, B event) {
  const Words<B> x = random_words(key, purpose, neuron, event);
  return uniform(x.a, x.b);
}

// Standard normal, by Marsaglia's polar method. Each event owns 256 uniform numbers.
HH_INLINE double normal(u64 key, Purpose purpose, u64 neuron, u64 event) {
  for (u64 draw = event << 8;; draw += 2) {
    const double x = 2 * uniform(key, purpose, neuron, draw) - 1;
    const double y = 2 * uniform(key, purpose, neuron, draw + 1) - 1;
    const double radius2 = x * x + y * y;
    if (radius2 < 1) return x * sqrt(-2 * logarithm(radius2) / radius2);
  }
}

}  // namespace hh
