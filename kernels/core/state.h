// One neuron's state, and its way between a cell and the registers.
#pragma once
#include "clock.h"

namespace hh {

// A Poisson train and given events, which drive one synapse type with one strength.
template <class T>
struct Stream {
  Wide<T> poisson_ms, poisson_count, event_ms, event_count;
};

// The input that a neuron has yet to receive.
template <class T>
struct Inputs {
  Stream<T> stream[input_streams];
  Wide<T> edge_ms, edge_count;
  T stimulus;
};

template <class Neuron, class C, class T = typename C::Number>
HH_INLINE MembraneOf<Neuron, T> load_membrane(const C& cell, i64 side) {
  MembraneOf<Neuron, T> x;
  HH_EACH(i, Neuron::variables) x[i] = cell.get(side + row_v + i);
  return x;
}

template <class C, int Count>
HH_INLINE void store_membrane(const C& cell, i64 side,
                              const Membrane<typename C::Number, Count>& x) {
  HH_EACH(i, Count) cell.set(side + row_v + i, x[i]);
}

// `first` is the row of the first type's G, in a side of the state or of a tangent vector.
template <class C>
HH_INLINE Synapse<typename C::Number> load_synapse(const C& cell, i64 first, int type) {
  return {cell.get(first + 2 * type), cell.get(first + 2 * type + 1)};
}

template <class C>
HH_INLINE void store_synapse(const C& cell, i64 first, int type,
                             const Synapse<typename C::Number>& s) {
  cell.set(first + 2 * type, s.g);
  cell.set(first + 2 * type + 1, s.h);
}

template <class C>
HH_INLINE Inputs<typename C::Number> load_inputs(const Batch& batch, const C& cell, i64 side) {
  Inputs<typename C::Number> inputs;
  HH_EACH(s, input_streams) {
    inputs.stream[s] = {cell.get_wide(side + row_poisson_ms + s),
                        cell.get_wide(side + row_poisson_count + s), never, 0.0};
  }
  inputs.edge_ms = never, inputs.edge_count = 0.0, inputs.stimulus = 0.0;
  if (has_stimulus) {
    inputs.edge_ms = cell.get_wide(side + row_edge_ms);
    inputs.edge_count = cell.get_wide(side + row_edge_count);
    inputs.stimulus = cell.get(side + row_stimulus);
  }
  if (!batch.has_events) return inputs;
  HH_EACH(s, input_streams) {
    inputs.stream[s].event_ms = cell.get_wide(side + row_event_ms + s);
    inputs.stream[s].event_count = cell.get_wide(side + row_event_count + s);
  }
  return inputs;
}

template <class C>
HH_INLINE void store_inputs(const Batch& batch, const C& cell, i64 side,
                            const Inputs<typename C::Number>& inputs) {
  HH_EACH(s, input_streams) {
    cell.set_wide(side + row_poisson_ms + s, inputs.stream[s].poisson_ms);
    cell.set_wide(side + row_poisson_count + s, inputs.stream[s].poisson_count);
  }
  if (has_stimulus) {
    cell.set_wide(side + row_edge_ms, inputs.edge_ms);
    cell.set_wide(side + row_edge_count, inputs.edge_count);
    cell.set(side + row_stimulus, inputs.stimulus);
  }
  if (!batch.has_events) return;
  HH_EACH(s, input_streams) {
    cell.set_wide(side + row_event_ms + s, inputs.stream[s].event_ms);
    cell.set_wide(side + row_event_count + s, inputs.stream[s].event_count);
  }
}

template <class C, class T, int Types>
HH_INLINE void load_synapses(const C& cell, i64 side, Synapse<T> (&synapse)[Types]) {
  HH_EACH(type, Types) synapse[type] = load_synapse(cell, side + row_g, type);
}

template <class C, class T, int Types>
HH_INLINE void store_synapses(const C& cell, const Step& step, i64 side,
                              Synapse<T> (&synapse)[Types]) {
  constexpr i64 steps_between_flushes = 64;
  if (!in_single && side == step.next && step.index % steps_between_flushes == 0) {
    HH_EACH(type, Types) synapse[type] = flushed(synapse[type]);
  }
  HH_EACH(type, Types) store_synapse(cell, side + row_g, type, synapse[type]);
}

// A whole step may be taken again, so its count of calls is a part of the state.
HH_INLINE i64 calls_row(i64 side) { return steps_whole ? side + row_calls : row_calls; }

// The end of a refractory period, as the next step counts it.
template <class T>
HH_INLINE T carried_over(T refractory_end, const Step& step) {
  return max(refractory_end - step.length, 0.0);
}

// True for NaN too.
template <class T>
HH_INLINE Mask<T> blown_up(T v) {
  return !(abs(v) < voltage_limit);
}

template <class Neuron, class T>
HH_INLINE Mask<T> has_diverged(const MembraneOf<Neuron, T>& x) {
  return blown_up(x[0]) | Neuron::is_lost(x);
}

template <class C>
struct OwnConstants {
  C cell;
  i64 first_row;
  HH_INLINE auto operator[](int i) const { return cell.get(first_row + i); }
};

// The derived constants of the neurons in a cell.
template <class C>
HH_INLINE decltype(auto) constants_of(const Batch& batch, const Parameters& params, const C& cell) {
  if constexpr (has_own_constants) {
    return OwnConstants<C>{cell, batch.first_constant_row};
  } else {
    return (params.neuron);
  }
}

// All that a step reads of a cell and does not change. `p` is its derived constants.
template <class CellType, class C>
struct Context {
  using Neuron = CellType;
  using T = typename C::Number;
  const Batch& batch;
  const Parameters& params;
  const Step& step;
  const C& cell;
  decltype(constants_of(batch, params, cell)) p = constants_of(batch, params, cell);

  HH_INLINE auto threshold() const {
    if constexpr (has_own_constants || is_circuit) {
      return cell.get(row_threshold);
    } else {
      return params.threshold;
    }
  }
};

HH_INLINE void copy_rows(Cell from, Cell to, i64 first, i64 first_wide, i64 end) {
  for (i64 row = first; row < first_wide; ++row) to[row] = from[row];
  for (i64 row = first_wide; row < end; ++row) to.wide(row) = from.wide(row);
}

// One side of the state. All loads come before the stores, since a GPU would else wait for each.
HH_INLINE void copy_state(Cell from, Cell to, i64 side) {
  constexpr int wide_rows = state_rows - first_wide_state_row;
  Real narrow[first_wide_state_row];
  double wide[wide_rows];
  HH_EACH(i, first_wide_state_row) narrow[i] = from[side + i];
  HH_EACH(i, wide_rows) wide[i] = from.wide(side + first_wide_state_row + i);
  HH_EACH(i, first_wide_state_row) to[side + i] = narrow[i];
  HH_EACH(i, wide_rows) to.wide(side + first_wide_state_row + i) = wide[i];
}

// The rows that a step may change, from one cell to another.
HH_INLINE void copy_changing_rows(const Batch& batch, Cell from, Cell to) {
  copy_rows(from, to, first_changing_row, first_wide_changing_row, first_state_row);
  for (i64 side = side_of(0); side <= side_of(1); side += state_rows) {
    copy_state(from, to, side);
  }
  for (i64 vector = 0; has_tangents && vector < batch.vectors; ++vector) {
    const i64 first = batch.first_vector_row + vector * batch.vector_rows;
    copy_rows(from, to, first, first + tangent_shift, first + tangent_shift + 1);
  }
}

HH_INLINE unsigned whole_number(Cell cell, i64 row) {
#if HH_SINGLE
  return unsigned(cell[row].value);
#else
  return unsigned(cell[row]);
#endif
}

HH_INLINE unsigned orbit_of(Cell cell) { return whole_number(cell, row_orbit); }

// It is 0 outside a circuit, where all neurons have one cell type.
HH_INLINE int population_of(Cell cell) {
  return is_circuit ? int(whole_number(cell, row_population)) : 0;
}

// Calls use(tag), with the Tag of the cell's own type.
template <class Neuron, class Use>
HH_INLINE auto with_cell_type(Cell cell, Use use) {
  return CellTypes<Neuron>::with(population_of(cell), use);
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

template <class Neuron>
HH_INLINE void check_divergence(const Batch& batch, const Step& step, Cell cell) {
  if (has_diverged<Neuron>(load_membrane<Neuron>(cell, step.now))) {
    mark_diverged(batch, network_of(batch, cell), step.index);
  }
}

}  // namespace hh
