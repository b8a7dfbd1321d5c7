// The records that Python and the kernels share. hhgpu/kernels/records.py reads this file for its
// NumPy types, so it holds only whole-number constants and plain structs of 8-byte fields.
#pragma once
#include "number.h"

namespace hh {

constexpr i64 max_model_constants = 64;  // with those of the blocks in a circuit
constexpr i64 max_synapse_types = 8;
constexpr i64 max_populations = 8;
constexpr i64 max_projections = 64;

struct Constants {
  double neuron[max_model_constants];  // the model's own, in its order
  double capacitance;
  double reversal[max_synapse_types], rise_ms[max_synapse_types], decay_ms[max_synapse_types];
  double threshold, stiff_period_ms, dt_ms, stiff_dt_ms;
};

struct Axis {
  double first, spacing;
  i64 nodes;
};

struct Library {
  Axis current, m, h, n;
  const double* resets;  // [current][m][h][n][v, m, h, n]
  i64 stencil;           // nodes along each axis: 2 for linear interpolation, 4 for cubic
};

struct Clock {
  double dt_ms, last_dt_ms, transient_ms, duration_ms;
  i64 steps, transient_steps;
  i64 renormalise_every;                     // 0 without exponents
  i64 trace_every, trace_first, trace_last;  // steps; trace_every is 0 without traces
  i64 field_every, field_first, field_last;  // likewise
  i64 synchrony_bins;
  i64 noise_every;  // steps
};

constexpr i64 parameters_room = 448;

// The sources of each neuron of a population, in a projection that couples continuously. Both
// populations count their neurons from 0.
struct Link {
  const i64* row_start;  // null if every other neuron is a source
  const i32* sources;
  const double* weights;   // null if all are 1
  i64 population, signal;  // of the sources, and what it reads of them: 0 is V, the rest an `open`
};

// In a circuit, these take the place of the network's own constants, parameters and strengths.
struct Population {
  Constants constants;
  double parameters[parameters_room];
  i64 variables, receptors;  // those of a cell's rows that its neurons use
  i64 has_initial_state;
  // Only if it is coupled. Neuron i of orbit k has the place first_place + i * copies + k.
  i64 first_place, neurons, link_count;
  const Link* links;
};

struct Projection {
  double strength;       // of a synapse with weight 1
  i64 population, type;  // of its targets, and which of their synapse types it drives
};

struct Network {
  Constants constants;
  double parameters[parameters_room];  // the kernel `start` derives them from the constants
  Library library;
  i64 first_slot, neurons, first_train;
  i64 has_initial_state;               // or else the cell type gives all but V
  double strength[max_synapse_types];  // of a synapse with weight 1, by type
  // Entries row_start[i] to row_start[i + 1] are the neurons that a spike of i affects: i itself,
  // then its targets. Without weights, i itself has weight 0 and the targets have weight 1.
  const i64* row_start;
  const i32* affected;
  const double* weights;
  // With delays, the targets are in their order. Each is delay_ms, plus any of its own.
  const double* delays;
  double delay_ms;
  // Each neuron's population; null if all are 0. Outside a circuit, it is also the type of the
  // neuron's synapses.
  const i32* membership;
  // Only in a circuit. The targets of one delay are in the order of their projections, and each
  // entry has max_projections times the end of its pulse, plus its projection.
  const i32* pulses;
  const Projection* projections;
  Population* populations;
  // Only if it is coupled: the orbits that lie side by side with its own, since they share its
  // links, and the end of its team's places.
  i64 copies, end_place;
  const i32* traced;
  i64 traced_count, first_traced;
  double* scratch;     // for its perturbations
  double* field_sums;  // [population][sum_lanes]
};

// Standard errors come from sums over this many blocks of the measured time.
constexpr i64 blocks = 512;

// The sum of squared spike counts over time bins, kept up spike by spike.
struct BinnedCount {
  i64 bin, in_bin, squares;
};

// The mean of some samples, and the sum of their squared distances from it.
struct Moments {
  double mean, scatter;
};

// What is measured on one neuron of the reference orbit.
struct Train {
  i64 spikes;
  double last_ms, interval_mean, interval_scatter;
  BinnedCount binned;
  Moments voltage;  // at the times of the field
};

// What is measured on one population.
struct Activity {
  i64 spikes, field_spikes;  // all, and those since the field's last sample
  BinnedCount binned;
  Moments voltage;  // of the sum over its neurons
};

constexpr i64 healthy = 4611686018427387904;

// What is measured on one network.
struct Tally {
  i64 diverged_step;  // `healthy` until then
  i64 library_lookups, library_misses;
  BinnedCount binned;
  i64 block_spikes[blocks];
  i64 renormalised_step, postponed, intervals;
  double block_ms[blocks];
  Activity activity[max_populations];
};

// What is measured on one perturbed orbit.
struct Growth {
  double block_log[blocks];
  i64 saturated, sunk;  // intervals that ended too far from the reference, or too near
};

constexpr i64 nobody = -1;

struct Spike {
  i64 slot;
  double time;
};

struct Counters {
  u64 spikes, any_diverged;
};

// How far the spikes of one orbit are settled, in a coupled step.
struct Ordering {
  u64 watched, unsettled;  // the length of its list, and the crossings that have yet to be timed
  i64 fired, repeats;      // its spikes so far, and whether it takes the stages again
};

// The memory of a coupled batch. Its cells lie in places, by population, so that those of a vector
// or a warp have one type. A component is the reference or one of its tangent vectors.
struct Coupling {
  const i32* place_of_slot;
  const i32* slot_of_place;  // `nobody` where a population's last group is not full
  i64 places;
  double* signals;  // Reals, [component][signal][place]
  double* sums;     // Reals, [component][link][place]
  double* totals;  // Reals, [orbit][population][link][component][sum_lanes + 1]; null if not needed
  Ordering* orderings;
  i64* watched;  // for each orbit, room for its slots
  Spike* tree;   // and twice that
};

struct Batch {
  Clock clock;
  i64 order, networks, slots, orbits_per_network, has_events, in_single;
  // Of a cell. Its vectors come after the fixed rows, then its delayed spikes, then its own
  // constants.
  i64 rows, vectors, first_vector_row, vector_rows, max_delayed, first_queue_row,
      first_constant_row;
  double separation;
  double* cells;
  // For the whole step: the cells again, in which spikes are timed, and room for a spike a slot.
  double* shadow;
  Spike* fired;
  Network* network;
  const double* events;    // each neuron's input times, ending in never
  const double* stimulus;  // each neuron's pairs of a time and the current up to it, likewise
  Train* trains;
  Tally* tallies;
  Growth* growth;
  Counters* counters;
  Spike* spikes;   // null unless recorded; the host drains it before it can fill
  double* traces;  // [sample - first_sample][traced neuron][value]
  i64 traced_count, first_sample;
  double* field;  // [sample - first_field_sample][network][population][sum of V, spikes]
  i64 populations, first_field_sample;
  Coupling coupling;
};

// A team takes several networks, up to these limits. A larger network is shared among teams.
constexpr i64 max_networks_in_a_team = 16;
constexpr i64 max_slots_in_a_team = 1024;

constexpr i64 report_bytes = 40;  // and then 8 for each tangent vector

// Where a small network stands after a round of the lockstep scheduler.
struct Progress {
  i64 step;
  i64 restarted;  // whether it began a whole step again, which voids the spikes that the host holds
};

// The memory of the lockstep scheduler, for one part of a batch. orders.h has the records in it.
struct Round {
  const i64* orders;
  u64* reported;  // the count of all its reports
  double* saved;  // as many cells again
  // In host memory, and only written. A slot and each delayed spike report at most once a round.
  i64* reports;
  Progress* progress;
  i64 phase, step, again;  // all that a coupled batch uses, besides the count
};

// Team t of the fused scheduler takes the networks from first[t] up to first[t + 1].
struct Teams {
  const i64* first;
};

}  // namespace hh
