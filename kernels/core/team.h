// A team is the threads that share a piece of work: a CUDA block (cuda/block.h), or one CPU thread.
//
//   each(n, f)   calls f(0) ... f(n - 1) in any order; all have finished when it returns
//   each_by_class(n, c, f)   the same, with equal classes c(i) side by side, and without no_work
//   meet()       waits for the other threads
//   sum(n, f)    adds f(0) ... f(n - 1) in the fixed order below, and gives every thread the total
#pragma once
#include "number.h"

namespace hh {

// Term i goes to partial sum i % sum_lanes; the partial sums are then added in order.
constexpr int sum_lanes = 32;

constexpr int no_work = 4;  // after the classes

struct Alone {
  HH_INLINE void meet() const {}

  template <class C, class F>
  HH_INLINE void each_by_class(i64 count, C class_of, F body) const {
    for (i64 i = 0; i < count; ++i) {
      if (class_of(i) != no_work) body(i);
    }
  }

  template <class F>
  HH_INLINE void each(i64 count, F body) const {
    for (i64 i = 0; i < count; ++i) body(i);
  }

  template <class F>
  HH_INLINE double sum(i64 count, F term) const {
    double partial[sum_lanes] = {}, total = 0;
    for (i64 i = 0; i < count; ++i) partial[u64(i) % sum_lanes] += term(i);
    for (int lane = 0; lane < sum_lanes; ++lane) total += partial[lane];
    return total;
  }
};

}  // namespace hh
