// A CUDA block as a team (see core/team.h). Every thread of the block must make the same calls.
#pragma once
#include "../core/correction.h"
#include "../core/team.h"

namespace hh {

struct Block {
  template <class F>
  HH_INLINE void each(i64 count, F body) const {
    for (i64 i = threadIdx.x; i < count; i += blockDim.x) body(i);
    __syncthreads();  // the work is done before anyone reads it
  }

  template <class F>
  HH_INLINE double sum(i64 count, F term) const {
    __shared__ double partial[sum_lanes];
    each(sum_lanes, [&](i64 lane) {
      double own = 0;
      for (i64 i = lane; i < count; i += sum_lanes) own += term(i);
      partial[lane] = own;
    });
    double total = 0;
    for (int lane = 0; lane < sum_lanes; ++lane) total += partial[lane];
    __syncthreads();  // all have read the partial sums before the next call overwrites them
    return total;
  }
};

// Finds the earliest candidate among a network's slots. Its time is never if there is none.
// Times are not negative, so their bits order as they do.
HH_INLINE Spike earliest_spike(const Batch& batch, i64 first_slot, i64 slots) {
  __shared__ u64 best_time, best_slot;
  Spike own = {0, never};
  for (i64 slot = first_slot + threadIdx.x; slot < first_slot + slots; slot += blockDim.x) {
    const Spike candidate = {slot, cell_at(batch, slot)[row_spike]};
    if (earlier(candidate, own)) own = candidate;
  }
  const u64 own_time = to_bits(magnitude(own.time));
  if (threadIdx.x == 0) best_time = to_bits(never), best_slot = ~u64(0);
  // Most steps end here, with no candidate at all.
  if (!__syncthreads_or(own.time != never)) return own;
  if (own.time != never) atomicMin(&best_time, own_time);
  __syncthreads();  // the earliest time is known
  if (own_time == best_time) atomicMin(&best_slot, u64(own.slot));
  __syncthreads();  // the lowest slot with that time is known
  return {i64(best_slot), from_bits(best_time)};
}

}  // namespace hh
