// A spike's way to its targets. The host and the device both use it.
#pragma once
#include "records.h"
#include "synapse.h"

namespace hh {

HH_INLINE i64 end_slot(const Batch& batch, i64 index) {
  const Network& network = batch.network[index];
  return network.first_slot + network.neurons * batch.orbits_per_network;
}

// Ties go to the lower slot, so that every scheduler adds pulses in one order.
HH_INLINE bool earlier(const Spike& a, const Spike& b) {
  return a.time < b.time || (a.time == b.time && a.slot < b.slot);
}

// A pulse as one neuron gets it. Its `own` spike makes it fire.
struct Delivery {
  double time, size;
  int type;
  bool own;
  // How much later it comes in each tangent vector.
  const double* shifts;
  i64 shift_stride;
};

// A spike with all that its delivery needs.
struct Pulse {
  Spike spike;
  const Network* network;
  i64 orbit_slot, first, count;
  int type;
  double strength;
  const i32* affected;
  const double* weights;

  HH_INLINE Pulse(const Network& own, const Spike& fired) : spike(fired), network(&own) {
    const i64 within = spike.slot - own.first_slot;
    const i64 neuron = within < own.neurons ? within : within % own.neurons;
    orbit_slot = spike.slot - neuron;
    first = own.row_start[neuron];
    count = own.row_start[neuron + 1] - first;
    type = neuron < own.first_inhibitory ? excitatory : inhibitory;
    strength = own.strength[type];
    affected = own.affected;
    weights = own.weights;
  }
  // Entry 0 is the neuron that fires.
  HH_INLINE i64 slot(i64 entry) const { return orbit_slot + affected[first + entry]; }
  HH_INLINE double size(i64 entry) const {
    return weights ? strength * weights[first + entry] : entry ? strength : 0.0;
  }
};

}  // namespace hh
