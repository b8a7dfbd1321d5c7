// A team is the threads that share a piece of work: a CUDA block (cuda/block.h), or one CPU thread.
//
//   each(n, f)   calls f(0) ... f(n - 1) in any order; all have finished when it returns
//   each_by_class(n, c, f)   the same, with equal classes c(i) side by side, and without no_work
//   meet()       waits for the other threads
//   each_in_lanes(n, f)      each, for a multiple of sum_lanes items that do not depend on another
//   any(n, f)    tells every thread whether any f(i) holds
//   dot(a, b, n) gives every thread the sum of a[i] b[i], in the fixed order below
#pragma once
#include "features.h"
#include "number.h"

namespace hh {

// Term i goes to partial sum i % sum_lanes; the partial sums are then added in order.
constexpr int sum_lanes = 32;

// What a neuron has left of its step.
enum WorkClass : int {
  one_stiff_segment,
  stiff_segments,
  plain_segments,
  one_plain_segment,
  no_work = cell_types_in_use > 2 ? 2 * cell_types_in_use : 4
};

struct Alone {
  HH_INLINE void meet() const {}

  template <bool Ahead = true, class C, class F>
  HH_INLINE void each_by_class(i64 count, C class_of, F body) const {
    for (i64 i = 0; i < count; ++i) {
      if (class_of(i) != no_work) body(i);
    }
  }

  template <class F>
  HH_INLINE void each(i64 count, F body) const {
    for (i64 i = 0; i < count; ++i) body(i);
  }

  // The fixed inner length lets the compiler use vectors.
  template <class F>
  HH_INLINE void each_in_lanes(i64 count, F body) const {
    for (i64 first = 0; first < count; first += sum_lanes) {
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC ivdep
#endif
      for (int lane = 0; lane < sum_lanes; ++lane) body(first + lane);
    }
  }

  template <class F>
  HH_INLINE bool any(i64 count, F holds) const {
    bool found = false;
    for (i64 i = 0; i < count; ++i) found |= holds(i);
    return found;
  }

  HH_INLINE double dot(const double* a, const double* b, i64 count) const {
    double partial[sum_lanes] = {}, total = 0;
    for (i64 first = 0; first < count; first += sum_lanes) {
      for (int lane = 0; lane < sum_lanes; ++lane) {
        partial[lane] = mul_add(a[first + lane], b[first + lane], partial[lane]);
      }
    }
    for (int lane = 0; lane < sum_lanes; ++lane) total += partial[lane];
    return total;
  }
};

}  // namespace hh
