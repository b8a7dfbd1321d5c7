// The slots of a batch, which lie in memory in the same way for every scheduler.
//
// An orbit is one copy of a network: the reference, then any perturbed copies for Lyapunov
// exponents. A slot is one neuron of one orbit. hhgpu/kernels/records.py reads the rows from here.
#pragma once
#include "methods/all.h"

namespace hh {

using Method = methods::HH_METHOD;

enum SlotRow : int {
  row_current,
  row_input_strength,
  row_poisson_interval,
  row_key,  // the 64 bits of the random key
  row_neuron,
  row_first_event,
  row_orbit,
  row_first_edge,  // of the stimulus
  row_amplitude,
  row_frequency,      // in turns a ms
  row_earlier_calls,  // which single precision could not count on from
  // The rows from here on change during a run.
  row_spike,  // the candidate spike of the last trial, or never
  row_calls,
  row_misses,  // of the library, by spikes that are not yet accepted
  row_hidden,  // 1 once the stiff period has hidden a crossing
  slot_rows
};

// Then comes the state, twice. Step s reads side s % 2, and writes its trial to the other side.
// Times without a unit in their name count from the start of the current step.
enum StateRow : int {
  row_stiff_end,  // 0 once the stiff period is over
  row_g_excitatory,
  row_h_excitatory,
  row_g_inhibitory,
  row_h_inhibitory,
  row_time,  // how far into the step the correction has moved this neuron
  row_poisson_ms,
  row_poisson_count,
  row_event_ms,
  row_event_count,
  row_v,  // and the gates after it
  state_rows = row_v + variables + 3 * has_stimulus
};

enum StimulusRow : int {
  row_edge_ms = row_v + variables,
  row_edge_count,
  row_stimulus,
};

// Further rows follow, as many as the batch needs.
constexpr i64 fixed_rows = slot_rows + 2 * state_rows;

// Slots are stored in groups, [group][row][slot in group]: a warp or a vector reads whole cache
// lines, and all rows of a slot are at fixed distances.
constexpr i64 group_size = 32;

HH_INLINE i64 rows_of(const Batch& batch) {
  return has_tangents || has_delays || has_own_constants ? batch.rows : fixed_rows;
}

HH_INLINE i64 offset_of(const Batch& batch, i64 slot) {
  return i64(u64(slot) / group_size * (rows_of(batch) * group_size) + u64(slot) % group_size);
}

HH_INLINE i64 side_of(i64 step) { return slot_rows + (step & 1) * state_rows; }

// In single precision a row has the same room, and its floats fill the first half. These rows are
// wide: the times of inputs, all counts but row_calls and row_misses, the random key, the neuron,
// poisson_interval, frequency, shifts, flights and given constants.
HH_INLINE i64 narrow_offset(i64 offset) {
  return in_single ? 2 * offset - i64(u64(offset) % group_size) : offset;
}
constexpr i64 narrow_pitch = group_size * sizeof(double) / sizeof(Real);

// One slot. cpu/cells.h has the same interface for a vector of slots.
struct Cell {
  using Number = Real;
  double* wide_first;
  Real* first;
  HH_INLINE Cell(double* cells, i64 offset)
      : wide_first(cells + offset), first(reinterpret_cast<Real*>(cells) + narrow_offset(offset)) {}
  HH_INLINE double& wide(i64 row) const { return wide_first[row * group_size]; }
  HH_INLINE Real& operator[](i64 row) const {
    return in_single ? first[row * narrow_pitch] : reinterpret_cast<Real&>(wide(row));
  }
  HH_INLINE Real get(i64 row) const { return (*this)[row]; }
  HH_INLINE void set(i64 row, Real value) const { (*this)[row] = value; }
  HH_INLINE double get_wide(i64 row) const { return wide(row); }
  HH_INLINE void set_wide(i64 row, double value) const { wide(row) = value; }
};

HH_INLINE Cell cell_at(const Batch& batch, i64 slot) {
  return {batch.cells, offset_of(batch, slot)};
}

}  // namespace hh
