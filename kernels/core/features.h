// What this kernel is compiled for: hhgpu/kernels/kind.py sets the macros. All else is data.
#pragma once

namespace hh {

constexpr bool in_single = HH_SINGLE;
constexpr bool has_tangents = HH_TANGENTS;
constexpr bool has_delays = HH_DELAYS;
constexpr bool has_own_constants = HH_CELLS;  // each neuron
constexpr bool has_sinusoid = HH_SINUSOID;
constexpr bool has_stimulus = HH_STIMULUS;
constexpr bool has_noise = HH_NOISE;
constexpr bool steps_whole = HH_WHOLE;
constexpr bool is_circuit = HH_CIRCUIT;  // whose populations have cell types of their own
constexpr bool is_coupled = HH_COUPLED;  // by gap junctions or graded synapses; see coupling/

// Where each quantity of a cell is, and how many there are: hhgpu/quantities.py has the
// table, and hhgpu/kernels/rows.py explains these names.
enum : int { HH_ROWS };

}  // namespace hh
