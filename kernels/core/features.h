// What this kernel is compiled for: hhgpu/kernels/kind.py sets the macros. All else is data.
#pragma once

namespace hh {

constexpr int synapse_types = HH_INHIBITION ? 2 : 1;
constexpr bool in_single = HH_SINGLE;
constexpr bool has_tangents = HH_TANGENTS;
constexpr bool has_delays = HH_DELAYS;
constexpr bool has_own_constants = HH_CELLS;  // each neuron
constexpr bool has_exponential_synapses = HH_EXPONENTIAL;
constexpr bool has_sinusoid = HH_SINUSOID;
constexpr bool has_stimulus = HH_STIMULUS;

}  // namespace hh
