// What a neuron keeps from one stage to the next. hhgpu/kernels/stage_rows.py lists these rows.
#pragma once
#include "../steppings/whole/sums.h"
#include "../tangent.h"

namespace hh {

constexpr int reference = 0;  // the component; tangent vector k is the component k + 1

HH_INLINE i64 components_of(const Batch& batch) { return has_tangents ? 1 + batch.vectors : 1; }

// The first of a component's rows. Those that only the reference has come before all.
HH_INLINE i64 shared_stage_row(const Batch& batch) {
  return sum_row(vector_sum(components_of(batch) - 1, 0));
}
HH_INLINE i64 stage_row(const Batch& batch, i64 component) {
  return shared_stage_row(batch) + shared_stage_rows + component * stage_rows;
}

// The first of a component's variables, on a side of the state.
HH_INLINE i64 variables_row(const Batch& batch, i64 component, i64 side) {
  return component == reference ? side + row_v : tangent_side(batch, component - 1, side);
}

// And where a stage finds them.
HH_INLINE i64 point_row(const Batch& batch, const Step& step, i64 component, int stage) {
  if (stage > 0 && stage < 4) return stage_row(batch, component) + stage_point;
  return variables_row(batch, component, stage == 0 ? step.now : step.next);
}

template <int Count, class C, class T = typename C::Number>
HH_INLINE Membrane<T, Count> load_rows(const C& cell, i64 first) {
  Membrane<T, Count> x;
  HH_EACH(i, Count) x[i] = cell.get(first + i);
  return x;
}

template <class C, class T, int Count>
HH_INLINE void store_rows(const C& cell, i64 first, const Membrane<T, Count>& x) {
  HH_EACH(i, Count) cell.set(first + i, x[i]);
}

// The numbers of a Channel, in the order of its rows.
template <class Neuron>
constexpr int parts_of = 2 + Wiring<Neuron>::blocks;

template <class Own>
HH_INLINE auto& part_of(Own& channel, int part) {
#if HH_BLOCKS
  if (part > 1) return channel.blocked[part - 2];
#endif
  return part ? channel.forcing : channel.conductance;
}

// The numbers of neighbouring places, in an array of Coupling.
template <class T>
HH_INLINE T load_places(const Real* first) {
  if constexpr (is_scalar<T>) {
    return *first;
  } else {
    return T::load(reinterpret_cast<const Either<in_single, float, double>*>(first));
  }
}

template <class T>
HH_INLINE void store_places(Real* first, T value) {
  if constexpr (is_scalar<T>) {
    *first = value;
  } else {
    value.store(reinterpret_cast<Either<in_single, float, double>*>(first));
  }
}

HH_INLINE Real* signals_of(const Batch& batch, i64 component, i64 signal) {
  const Coupling& own = batch.coupling;
  return reinterpret_cast<Real*>(own.signals) + (component * max_signals + signal) * own.places;
}

HH_INLINE Real* link_sums_of(const Batch& batch, i64 component, i64 link) {
  const Coupling& own = batch.coupling;
  return reinterpret_cast<Real*>(own.sums) + (component * max_links + link) * own.places;
}

}  // namespace hh
