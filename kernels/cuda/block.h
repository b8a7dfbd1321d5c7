// A CUDA block as a team (see core/team.h). Every thread of the block must make the same calls.
#pragma once
#include "../core/records.h"
#include "../core/team.h"

namespace hh {

// One copy for all the places that sort.
__shared__ unsigned short sorted[max_slots_in_a_team];
__shared__ i32 sizes[no_work + 1], placed[no_work + 1];

struct Block {
  HH_INLINE void meet() const { __syncthreads(); }

  template <class F>
  HH_INLINE void each(i64 count, F body) const {
    for (i64 i = threadIdx.x; i < count; i += blockDim.x) body(i);
    __syncthreads();  // the work is done before anyone reads it
  }

  // A counting sort. The order within a class is left to chance, which no result depends on.
  template <class C, class F>
  HH_INLINE void each_by_class(i64 count, C class_of, F body) const {
    for (i64 first = 0; first < count; first += max_slots_in_a_team) {
      const i64 part = count - first < max_slots_in_a_team ? count - first : max_slots_in_a_team;
      each(no_work + 1, [&](i64 c) { sizes[c] = placed[c] = 0; });
      unsigned classes = 0;  // of this thread's items, three bits each
      each(part, [&](i64 i) {
        const int own = class_of(first + i);
        classes |= unsigned(own) << 3 * (unsigned(i) / blockDim.x);
        atomicAdd(&sizes[own], 1);
      });
      const i64 working = part - sizes[no_work];
      each(part, [&](i64 i) {
        const int own = classes >> 3 * (unsigned(i) / blockDim.x) & 7;
        int place = atomicAdd(&placed[own], 1);
        for (int c = 0; c < own; ++c) place += sizes[c];
        sorted[place] = (unsigned short)i;
      });
      each(working, [&](i64 i) { body(first + sorted[i]); });
    }
  }
  static_assert(3 * max_slots_in_a_team / HH_MAX_THREADS <= 32);

  template <class F>
  HH_INLINE void each_in_lanes(i64 count, F body) const {
    each(count, body);
  }

  template <class F>
  HH_INLINE bool any(i64 count, F holds) const {
    bool found = false;
    for (i64 i = threadIdx.x; i < count; i += blockDim.x) found |= holds(i);
    return __syncthreads_or(found);
  }

  HH_INLINE double dot(const double* a, const double* b, i64 count) const {
    __shared__ double partial[sum_lanes];
    each(sum_lanes, [&](i64 lane) {
      double own = 0;
      for (i64 i = lane; i < count; i += sum_lanes) own = mul_add(a[i], b[i], own);
      partial[lane] = own;
    });
    double total = 0;
    for (int lane = 0; lane < sum_lanes; ++lane) total += partial[lane];
    __syncthreads();  // all have read the partial sums before the next call overwrites them
    return total;
  }
};

}  // namespace hh
