// The memory of a batch of networks, which is the same for every scheduler. Python allocates it,
// and takes the layout of these records from the compiler (cpu/layout.h).
//
// An orbit is one copy of a network: the reference, then one perturbed copy for each Lyapunov
// exponent. A slot is one neuron of one orbit.
#pragma once
#include "methods/library.h"

namespace hh {

enum class Method : int { rk4, adaptive, etd4rk, library };

// What a kernel is compiled for. Everything else is data.
template <Method M, bool Inhibition>
struct Kind {
  static constexpr Method method = M;
  static constexpr int synapse_types = Inhibition ? 2 : 1;
};

// A slot holds its state twice. Step s reads side s % 2, and writes its trial to the other side.
// Times without a unit in their name count from the start of the current step.
enum StateRow : int {
  row_v,
  row_m,
  row_h,
  row_n,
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
  state_rows
};

enum SlotRow : int {
  row_spike = 2 * state_rows,  // the candidate spike of the last trial, or never
  row_calls,
  row_current,
  row_input_strength,
  row_poisson_interval,
  row_key,  // the 64 bits of the random key
  row_neuron,
  row_first_event,
  row_orbit,
  slot_rows
};

// Slots are stored in groups, [group][row][slot in group]: a warp or a vector reads whole cache
// lines, and all rows of a slot are at fixed distances.
constexpr i64 group_size = 32;

HH_INLINE i64 offset_of(i64 slot) {
  return i64(u64(slot) / group_size * (slot_rows * group_size) + u64(slot) % group_size);
}

HH_INLINE i64 side_of(i64 step) { return (step & 1) * state_rows; }

// One slot. cpu/cells.h has the same interface for a vector of slots.
struct Cell {
  using Number = double;
  double* first;
  HH_INLINE double& operator[](i64 row) const { return first[row * group_size]; }
  HH_INLINE double get(i64 row) const { return (*this)[row]; }
  HH_INLINE void set(i64 row, double value) const { (*this)[row] = value; }
};

// Time is a step number plus an offset within the step. An absolute time would lose the digits in
// which a perturbed orbit differs.
struct Step {
  i64 index;
  double start_ms, length;
  i64 now, next;  // the first row of each side
};

struct Clock {
  double dt_ms, last_dt_ms, transient_ms, duration_ms;
  i64 steps, transient_steps;
  i64 renormalise_every;                     // 0 without exponents
  i64 trace_every, trace_first, trace_last;  // steps; trace_every is 0 without traces
  i64 synchrony_bins;

  HH_INLINE Step step(i64 index) const {
    return {index, double(index) * dt_ms, index + 1 == steps ? last_dt_ms : dt_ms, side_of(index),
            side_of(index + 1)};
  }
  HH_INLINE double time_ms(i64 index) const {
    return index == steps ? transient_ms + duration_ms : double(index) * dt_ms;
  }
  // Which of `parts` equal parts of the measured time holds this time.
  HH_INLINE i64 part_of(double at_ms, i64 parts) const {
    const double part = (at_ms - transient_ms) / duration_ms * double(parts);
    return i64(smaller(larger(part, 0), double(parts - 1)));
  }
};

struct Network {
  Model model;
  Library library;
  i64 first_slot, neurons, first_inhibitory, first_train;
  double strength[2];  // of a synapse with weight 1, by type
  // Entries row_start[i] to row_start[i + 1] are the neurons that a spike of i affects: i itself,
  // then its targets. Without weights, i itself has weight 0 and the targets have weight 1.
  const i64* row_start;
  const i32* affected;
  const double* weights;
  const i32* traced;
  i64 traced_count, first_traced;
};

// Standard errors come from sums over this many blocks of the measured time.
constexpr i64 blocks = 512;

// The sum of squared spike counts over time bins, kept up spike by spike.
struct BinnedCount {
  i64 bin, in_bin, squares;
};

// What is measured on one neuron of the reference orbit.
struct Train {
  i64 spikes;
  double last_ms, interval_mean, interval_scatter;
  BinnedCount binned;
};

// What is measured on one network.
struct Tally {
  i64 diverged_step;  // `healthy` until then
  i64 library_lookups, library_misses;
  BinnedCount binned;
  i64 block_spikes[blocks];
  i64 renormalised_step, postponed, intervals;
  double block_ms[blocks];
};
constexpr i64 healthy = i64(1) << 62;

// What is measured on one perturbed orbit.
struct Growth {
  double block_log[blocks];
  i64 saturated, sunk;  // intervals that ended too far from the reference, or too near
};

struct Spike {
  i64 slot;
  double time;
};

struct Counters {
  u64 spikes, candidates, any_diverged;
};

constexpr int traced_values = 8;  // v, m, h, n, then G and H of each type

struct Batch {
  Clock clock;
  i64 order, networks, slots, orbits_per_network, has_events;
  double separation;
  double* cells;
  const Network* network;
  const double* events;  // each neuron's input times, ending in never
  Train* trains;
  Tally* tallies;
  Growth* growth;
  Counters* counters;
  Spike* spikes;   // null unless recorded; the host drains it before it can fill
  double* traces;  // [sample - first_sample][traced neuron][value]
  i64 traced_count, first_sample;

  HH_INLINE Cell cell(i64 slot) const { return {cells + offset_of(slot)}; }
};

}  // namespace hh
