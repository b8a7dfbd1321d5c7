// The sums of a whole step, for vectors of slots and for all targets of a pulse.
#pragma once
#include "../core/steppings/whole/sums.h"
#include "cells.h"

namespace hh {

template <int U>
struct AdjacentSums {
  const Element* quads;
  AdjacentCells<U> cell;
  HH_INLINE auto get(i64 sum, int i) const {
    return Pack<Element, U>::of_quads(quads + sum_row(sum) * narrow_pitch, i);
  }
};

template <int U>
HH_INLINE AdjacentSums<U> sums_of(const Batch& batch, const AdjacentCells<U>& cells) {
  const i64 offset = cells.wide_first - batch.cells;
  return {reinterpret_cast<Element*>(batch.cells) + quad_offset(offset), cells};
}

template <int U>
struct ScatteredSums {
  using Number = Pack<Element, U>;
  ScatteredCells<U> cell;
  i64 at[Number::lanes];
  HH_INLINE Number get(i64 sum, int i) const { return Number::gather(place(sum, i), at); }
  HH_INLINE void set(i64 sum, int i, Number x) const { x.scatter(place(sum, i), at); }
  HH_INLINE Element* place(i64 sum, int i) const {
    return reinterpret_cast<Element*>(cell.cells) + sum_row(sum) * narrow_pitch + i;
  }
};

template <int U>
HH_INLINE ScatteredSums<U> sums_of(const Batch&, const ScatteredCells<U>& cells) {
  ScatteredSums<U> sums;
  sums.cell = cells;
  for (int lane = 0; lane < Pack<Element, U>::lanes; ++lane) {
    sums.at[lane] = quad_offset(cells.offsets[lane]);
  }
  return sums;
}

// Add an effect to one sum of every target, each by one vector instruction. It rounds as
// add_to_sum does.
HH_INLINE void add_to_targets(const Batch& batch, const Pulse& pulse, i64 sum,
                              const Effect<Real>& effect) {
  typedef Element Quad __attribute__((vector_size(4 * sizeof(Element)), aligned(sizeof(Element))));
  Quad quad;
  HH_EACH(i, 4) quad[i] = Element(widen(effect.quad[i]));
  const Element h = Element(widen(effect.h));
  Element* const quads = reinterpret_cast<Element*>(batch.cells) + sum_row(sum) * narrow_pitch;
  Element* const hs = reinterpret_cast<Element*>(batch.cells) + h_row(sum) * narrow_pitch;
  const i32* const affected = pulse.affected + pulse.first;
  const i64 count = pulse.count, orbit_slot = pulse.orbit_slot;
  const i64 group_pitch = rows_of(batch) * narrow_pitch;
  const auto add = [=](i64 entry, Element size) HH_INLINED {
    const u64 slot = u64(orbit_slot + affected[entry]);
    const i64 group = i64(slot / group_size) * group_pitch, lane = i64(slot % group_size);
    *reinterpret_cast<Quad*>(quads + group + 4 * lane) += size * quad;
    if (Shape::rises) hs[group + lane] += size * h;
  };
  const double strength = pulse.strength;
  if (pulse.weights) {
    const double* const weights = pulse.weights + pulse.first;
    for (i64 entry = 0; entry < count; ++entry) add(entry, Element(strength * weights[entry]));
  } else {
    for (i64 entry = pulse.fires(0); entry < count; ++entry) add(entry, Element(strength));
  }
}

// The sums of a tile, which begins a group. Where pulses are few, only those in use are cleared.
class TileSums {
 public:
  TileSums(const Batch& batch, i64 first, i64 end)
      : batch_(batch), first_(first), end_(end), used_((end - first) / sparse) {}

  __attribute__((noinline)) void add(const Step& step, const Pulse& pulse,
                                     const Delivery& delivery) {
    PulseEffects(step, pulse)
        .each_sum(batch_, delivery, [&](i64 sum, const Effect<Real>& effect) HH_INLINED {
          add_to_targets(batch_, pulse, sum, effect);
        });
    for (i64 entry = 0; count_ + pulse.count <= used_.size() && entry < pulse.count; ++entry) {
      used_[count_ + entry] = pulse.slot(entry);
    }
    count_ += pulse.count;
  }

  HH_INLINE void note_inputs(i64 slot) {
    if (count_ < used_.size()) used_[count_] = slot;
    ++count_;
  }

  __attribute__((noinline)) void clear() {
    if (count_ <= used_.size()) {
      for (i64 i = 0; i < count_; ++i) clear_sums(batch_, cell_at(batch_, used_[i]));
    } else {
      const i64 rows = sum_rows * vector_sum(has_tangents ? batch_.vectors : 0, 0);
      for (i64 slot = first_; slot < end_; slot += group_size) {
        __builtin_memset(batch_.cells + offset_of(batch_, slot) + first_sum_row * group_size, 0,
                         rows * group_size * sizeof(double));
      }
    }
    count_ = 0;
  }

 private:
  static constexpr i64 sparse = 3;
  const Batch& batch_;
  const i64 first_, end_;
  List<i64> used_;
  i64 count_ = 0;
};

}  // namespace hh
