// A team is the threads that share one network: a CUDA block (cuda/block.h), or one CPU thread.
//
//   each(n, f)   calls f(0) ... f(n - 1) in any order; all have finished when it returns
//   sum(n, f)    adds f(0) ... f(n - 1) in the fixed order below, and gives every thread the total
#pragma once
#include "number.h"

namespace hh {

// Term i goes to partial sum i % sum_lanes; the partial sums are then added in order.
constexpr int sum_lanes = 32;

struct Alone {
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
