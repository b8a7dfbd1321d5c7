// A CUDA block as a team (see core/team.h). Every thread of the block must make the same calls.
#pragma once
#include "../core/records.h"
#include "../core/team.h"

namespace hh {

constexpr int warp_size = 32, block_size = HH_MAX_THREADS;
constexpr int items_a_thread = max_slots_in_a_team / block_size;

// One copy for all the places that sort. The sizes are 0 between sorts.
__shared__ unsigned short sorted[no_work][max_slots_in_a_team];
__shared__ i32 sizes[no_work];

// Where each class begins among the turns of a block's threads. A warp takes as long as all its
// lanes' branches together, so the threads that would idle are spent on giving classes new warps.
struct ClassLayout {
  int size[no_work], first[no_work], end;

  HH_INLINE ClassLayout() {
    int total = 0, gap[no_work] = {};
    HH_EACH(c, no_work) total += size[c] = sizes[c];
    if constexpr (cell_types_in_use > 1) {  // each cell type begins a warp
      end = 0;
      HH_EACH(c, no_work) {
        first[c] = end + (c % 2 || !(size[c] + size[c | 1]) ? 0 : -end & (warp_size - 1));
        end = first[c] + size[c];
      }
      return;
    }
    int spare = -total & (block_size - 1);
    const auto align = [&](int c, int begin) {
      if ((-begin & (warp_size - 1)) <= spare) spare -= gap[c] = -begin & (warp_size - 1);
    };
    align(plain_segments, size[one_stiff_segment] + size[stiff_segments]);
    const int stiff = size[one_stiff_segment] + size[stiff_segments] + gap[plain_segments];
    align(one_plain_segment, stiff + size[plain_segments]);
    if (size[one_stiff_segment] && size[stiff_segments] && spare >= warp_size &&
        stiff == warp_size) {
      gap[stiff_segments] = warp_size - size[one_stiff_segment];
      gap[plain_segments] = warp_size - size[stiff_segments];
    }
    end = 0;
    HH_EACH(c, no_work) first[c] = end + gap[c], end = first[c] + size[c];
  }

  // Or -1.
  HH_INLINE int item(int turn) const {
    int place = -1;
    HH_EACH(c, no_work) {
      if (unsigned(turn - first[c]) < unsigned(size[c]))
        place = c * max_slots_in_a_team + turn - first[c];
    }
    return place < 0 ? -1 : (&sorted[0][0])[place];
  }
};

// Threads may raise one mark together, since they write the same value.
HH_INLINE void raise_mark(unsigned char* mark) { *mark = 1; }

struct Block {
  // Once in each kernel, before the first sort.
  HH_INLINE void prepare() const {
    each(no_work, [](i64 c) { sizes[c] = 0; });
  }

  HH_INLINE void meet() const { __syncthreads(); }

  template <class F>
  HH_INLINE void each(i64 count, F body) const {
    for (i64 i = threadIdx.x; i < count; i += block_size) body(i);
    __syncthreads();  // the work is done before anyone reads it
  }

  // The order within a class is left to chance, which no result depends on. With `Ahead`, a thread
  // reads the classes of all its items before it uses any, so that the loads overlap.
  template <bool Ahead = true, class C, class F>
  HH_INLINE void each_by_class(i64 count, C class_of, F body) const {
    each_by_class<Ahead>(count, class_of, body, [] {});
  }

  // Every thread calls `beside` once too, while others may still work.
  template <bool Ahead, class C, class F, class Beside>
  HH_INLINE void each_by_class(i64 count, C class_of, F body, Beside beside) const {
    for (i64 first = 0; first < count; first += max_slots_in_a_team) {
      const int part =
          int(count - first < max_slots_in_a_team ? count - first : max_slots_in_a_team);
      sort<Ahead>(part, [&](int i) { return class_of(first + i); });
      const ClassLayout layout;
      for (int turn = threadIdx.x; turn < layout.end; turn += block_size) {
        if (const int i = layout.item(turn); i >= 0) body(first + i);
      }
      if (first == 0) beside();
      __syncthreads();
      prepare();
    }
  }

  template <bool Ahead, class C>
  HH_INLINE void sort(int count, C class_of) const {
    const auto place = [](int i, int c) {
      if (c != no_work) sorted[c][atomicAdd(&sizes[c], 1)] = (unsigned short)i;
    };
    if (Ahead && count > block_size) {
      int classes[items_a_thread];
      HH_EACH(k, items_a_thread) {
        const int i = threadIdx.x + k * block_size;
        classes[k] = class_of(i < count ? i : count - 1);
      }
      HH_EACH(k, items_a_thread) {
        if (const int i = threadIdx.x + k * block_size; i < count) place(i, classes[k]);
      }
    } else {
      for (int i = threadIdx.x; i < count; i += block_size) place(i, class_of(i));
    }
    __syncthreads();
  }

  template <class F>
  HH_INLINE void each_in_lanes(i64 count, F body) const {
    each(count, body);
  }

  template <class F>
  HH_INLINE bool any(i64 count, F holds) const {
    bool found = false;
    for (i64 i = threadIdx.x; i < count; i += block_size) found |= holds(i);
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
