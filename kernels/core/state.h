// One neuron's state, and its way between a cell and the registers.
#pragma once
#include "clock.h"

namespace hh {

// The input that a neuron has yet to receive.
template <class T>
struct Inputs {
  Wide<T> poisson_ms, poisson_count, event_ms, event_count, edge_ms, edge_count;
  T stimulus;
};

template <class T, int Types>
struct State {
  Membrane<T> membrane;
  Synapse<T> synapse[Types];
  T stiff_end;
};

template <class C>
HH_INLINE Membrane<typename C::Number> load_membrane(const C& cell, i64 side) {
  Membrane<typename C::Number> x;
  HH_EACH(i, variables) x[i] = cell.get(side + row_v + i);
  return x;
}

template <class C>
HH_INLINE void store_membrane(const C& cell, i64 side, const Membrane<typename C::Number>& x) {
  HH_EACH(i, variables) cell.set(side + row_v + i, x[i]);
}

template <class C>
HH_INLINE Synapse<typename C::Number> load_synapse(const C& cell, i64 side, int type) {
  return {cell.get(side + row_g_excitatory + 2 * type),
          cell.get(side + row_h_excitatory + 2 * type)};
}

template <class C>
HH_INLINE void store_synapse(const C& cell, i64 side, int type,
                             const Synapse<typename C::Number>& s) {
  cell.set(side + row_g_excitatory + 2 * type, s.g);
  cell.set(side + row_h_excitatory + 2 * type, s.h);
}

template <class C>
HH_INLINE Inputs<typename C::Number> load_inputs(const Batch& batch, const C& cell, i64 side) {
  Inputs<typename C::Number> inputs = {cell.get_wide(side + row_poisson_ms),
                                       cell.get_wide(side + row_poisson_count),
                                       never,
                                       0.0,
                                       never,
                                       0.0,
                                       0.0};
  if (has_stimulus) {
    inputs.edge_ms = cell.get_wide(side + row_edge_ms);
    inputs.edge_count = cell.get_wide(side + row_edge_count);
    inputs.stimulus = cell.get(side + row_stimulus);
  }
  if (batch.has_events) {
    inputs.event_ms = cell.get_wide(side + row_event_ms);
    inputs.event_count = cell.get_wide(side + row_event_count);
  }
  return inputs;
}

template <class C>
HH_INLINE void store_inputs(const Batch& batch, const C& cell, i64 side,
                            const Inputs<typename C::Number>& inputs) {
  cell.set_wide(side + row_poisson_ms, inputs.poisson_ms);
  cell.set_wide(side + row_poisson_count, inputs.poisson_count);
  if (has_stimulus) {
    cell.set_wide(side + row_edge_ms, inputs.edge_ms);
    cell.set_wide(side + row_edge_count, inputs.edge_count);
    cell.set(side + row_stimulus, inputs.stimulus);
  }
  if (batch.has_events) {
    cell.set_wide(side + row_event_ms, inputs.event_ms);
    cell.set_wide(side + row_event_count, inputs.event_count);
  }
}

template <class C, class T, int Types>
HH_INLINE void load_synapses(const C& cell, i64 side, Synapse<T> (&synapse)[Types]) {
  for (int type = 0; type < Types; ++type) synapse[type] = load_synapse(cell, side, type);
}

template <class C, class T, int Types>
HH_INLINE void store_synapses(const C& cell, const Step& step, i64 side,
                              Synapse<T> (&synapse)[Types]) {
  constexpr i64 steps_between_flushes = 64;
  if (!in_single && side == step.next && step.index % steps_between_flushes == 0) {
    for (int type = 0; type < Types; ++type) synapse[type] = flushed(synapse[type]);
  }
  for (int type = 0; type < Types; ++type) store_synapse(cell, side, type, synapse[type]);
}

// The end of a stiff period, as the next step counts it.
template <class T>
HH_INLINE T carried_over(T stiff_end, const Step& step) {
  return larger(stiff_end - step.length, 0.0);
}

// True for NaN too.
template <class T>
HH_INLINE Mask<T> blown_up(T v) {
  return !(magnitude(v) < voltage_limit);
}

template <class C>
struct OwnConstants {
  C cell;
  i64 first_row;
  HH_INLINE auto operator[](int i) const { return cell.get(first_row + i); }
};

// The derived constants of the neurons in a cell.
template <class C>
HH_INLINE decltype(auto) constants_of(const Batch& batch, const Model& model, const C& cell) {
  if constexpr (has_own_constants) {
    return OwnConstants<C>{cell, batch.first_constant_row};
  } else {
    return (model.neuron);
  }
}

HH_INLINE unsigned orbit_of(Cell cell) {
#if HH_SINGLE
  return unsigned(cell[row_orbit].value);
#else
  return unsigned(cell[row_orbit]);
#endif
}

HH_INLINE i64 network_of(const Batch& batch, Cell cell) {
  return i64(orbit_of(cell) / unsigned(batch.orbits_per_network));
}

// Threads meet in these two without a barrier. That is harmless: all of a network's are in one
// step, so they write the same value, and the answer for that step is the same before and after.
HH_INLINE bool diverged_before(const Batch& batch, i64 network, i64 step) {
  return batch.tallies[network].diverged_step < step;
}

HH_INLINE void mark_diverged(const Batch& batch, i64 network, i64 step) {
  if (step < batch.tallies[network].diverged_step) batch.tallies[network].diverged_step = step;
  batch.counters->any_diverged = 1;
}

HH_INLINE void check_divergence(const Batch& batch, const Step& step, Cell cell) {
  if (blown_up(cell[step.now + row_v])) mark_diverged(batch, network_of(batch, cell), step.index);
}

}  // namespace hh
