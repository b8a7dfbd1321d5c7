// The coupling as a neuron's split step sees it: the quadratic through what its stages got, with
// the mean of the two middle ones. It is of order 3, which times a spike at order 4.
#pragma once
#include "../steppings/whole/step.h"
#include "population.h"
#include "rows.h"

namespace hh {

// The first of four rows, one for each stage: of a part of the reference's channel, or of what a
// vector's dV/dt got.
HH_INLINE i64 held_row(const Batch& batch, int part) {
  return shared_stage_row(batch) + stage_held + 4 * part;
}
HH_INLINE i64 pushed_row(const Batch& batch, i64 vector) {
  return stage_row(batch, vector + 1) + stage_pushed;
}

HH_INLINE void copy_held(const Batch& batch, Cell from, Cell to) {
  const i64 end = held_row(batch, 2 + HH_BLOCKS);
  copy_rows(from, to, held_row(batch, 0), end, end);
  for (i64 vector = 0; has_tangents && vector < batch.vectors; ++vector) {
    const i64 first = pushed_row(batch, vector);
    copy_rows(from, to, first, first + 4, first + 4);
  }
}

template <class Model, class Own>
struct Surroundings<Coupled<Model, Own>> {
  static constexpr bool can_time_spikes = true;

  template <class In, class T>
  static HH_INLINE Channel<T> onto(const In& in, Channel<T> passive, T time) {
    HH_EACH(i, parts_of<typename In::Neuron>) {
      part_of(passive, i) += quadratic_at(nodes(in, held_row(in.batch, i)), time / in.step.length);
    }
    return passive;
  }

  template <class In, class T>
  static HH_INLINE Drive<T> onto(const In& in, const Drive<T>& drive, T time, T end) {
    return {onto(in, drive.start, time), onto(in, drive.middle, 0.5 * (time + end)),
            onto(in, drive.end, end)};
  }

  template <class In, class T>
  static HH_INLINE Conductances<T> onto(const In& in, Conductances<T> g, i64 vector, T time,
                                        T end) {
    g.of[synapse_types] =
        quadratic_over(nodes(in, pushed_row(in.batch, vector)), time, end, in.step.length);
    return g;
  }

 private:
  template <class In>
  static HH_INLINE Nodes<Real> nodes(const In& in, i64 row) {
    return {in.cell[row], 0.5 * (in.cell[row + 1] + in.cell[row + 2]), in.cell[row + 3]};
  }
};

}  // namespace hh
