// A spike's way to its targets. The host and the device both use it.
#pragma once
#include "measure/schedule.h"
#include "synapse.h"

namespace hh {

HH_INLINE i64 end_slot(const Batch& batch, i64 index) {
  const Network& network = batch.network[index];
  return network.first_slot + network.neurons * batch.orbits_per_network;
}

// Ties go to the lower slot, so that every scheduler adds pulses in one order. Delayed pulses come
// before spikes, so a scheduler counts their slots from here.
constexpr i64 delayed_rank = -(i64(1) << 62);

HH_INLINE bool earlier(const Spike& a, const Spike& b) {
  return a.time < b.time || (a.time == b.time && a.slot < b.slot);
}

// A pulse as one neuron gets it. Its `own` spike makes it fire.
struct Delivery {
  Real time, size;
  int type;
  bool own;
  // How much later it comes in each tangent vector.
  const double* shifts;
  i64 shift_stride;
};

// The host's spike ordering is compiled once, for all kinds.
#ifdef HH_ANY_KIND
constexpr bool may_be_circuit = true;
#else
constexpr bool may_be_circuit = is_circuit;
#endif

// The entries of the graph that a slot's spike affects. Entry 0 is the neuron itself.
struct Targets {
  const Network& network;
  i64 neuron, first, count;

  HH_INLINE Targets(const Network& own, i64 slot) : network(own) {
    const i64 within = slot - own.first_slot;
    neuron = within < own.neurons ? within : within % own.neurons;
    first = own.row_start[neuron];
    count = own.row_start[neuron + 1] - first;
  }

  HH_INLINE double delay(i64 entry) const {
    return network.delay_ms + (network.delays ? network.delays[first + entry] : 0);
  }

  HH_INLINE bool has_projections() const { return may_be_circuit && network.pulses; }

  HH_INLINE const Projection& projection(i64 entry) const {
    return network.projections[network.pulses[first + entry] % max_projections];
  }

  // The end of the entries that have this one's delay and projection.
  HH_INLINE i64 end_of_pulse(i64 entry) const {
    if (has_projections()) return network.pulses[first + entry] / max_projections;
    if (entry == 0 && network.delay_ms > 0) return 1;
    if (!network.delays) return count;
    const double* const delays = network.delays + first;
    i64 end = entry + 1;
    while (end < count && delays[end] == delays[entry]) ++end;
    return end;
  }
};

// What a spike sends to the targets of one delay, with all that its delivery needs. The spike's own
// pulse has no delay, and begins with the neuron that fires.
struct Pulse {
  Spike spike;  // with the time of arrival
  const Network* network;
  i64 orbit_slot, first, count;
  // Among its spike's targets: where this pulse begins, and the next, or 0 if none follows.
  i64 first_entry, next_entry;
  int type, population;  // of its targets
  double strength;
  const i32* affected;
  const double* weights;

  Pulse() = default;
  HH_INLINE Pulse(const Network& own, const Spike& fired, i64 entry = 0)
      : spike(fired), network(&own), first_entry(entry) {
    const Targets targets(own, spike.slot);
    const i64 end = targets.end_of_pulse(entry);
    orbit_slot = spike.slot - targets.neuron;
    first = targets.first + entry;
    count = end - entry;
    next_entry = end < targets.count ? end : 0;
    if (targets.has_projections()) {
      const Projection& projection = targets.projection(entry);
      type = int(projection.type), population = int(projection.population);
      strength = projection.strength;
    } else {
      type = own.membership ? own.membership[targets.neuron] : 0, population = 0;
      strength = own.strength[type];
    }
    affected = own.affected;
    weights = own.weights;
  }
  HH_INLINE bool fires(i64 entry) const { return first_entry + entry == 0; }
  HH_INLINE i64 slot(i64 entry) const { return orbit_slot + affected[first + entry]; }
  HH_INLINE double size(i64 entry) const {
    return weights ? strength * weights[first + entry] : fires(entry) ? 0.0 : strength;
  }
};

// The same as Pulse::size, for an entry that counts among all targets of the slot.
HH_INLINE double size_of_entry(const Network& network, i64 slot, int type, i64 entry) {
  const double strength =
      is_circuit ? Targets(network, slot).projection(entry).strength : network.strength[type];
  if (!network.weights) return entry == 0 ? 0.0 : strength;
  return strength * network.weights[Targets(network, slot).first + entry];
}

// When a spike was: its time within its step, and how long before this step that one began.
struct Origin {
  double time, elapsed;
};

// The first time after this one that a step can tell from it.
HH_INLINE double just_after(const Batch& batch, double time) {
  const int dropped_bits = batch.in_single ? 29 : 0;
  return from_bits(to_bits(max(time, 1e-30)) + (u64(1) << dropped_bits));
}

// Its time is never if it comes after the step. It is always later than its spike, also where a
// spike of a circuit has further projections without a delay.
HH_INLINE Pulse delayed_pulse(const Batch& batch, const Network& network, i64 step, i64 slot,
                              const Origin& origin, i64 entry) {
  const Targets targets(network, slot);
  double time = origin.time + max(targets.delay(entry), 1e-6 * batch.clock.dt_ms);
  if (targets.has_projections()) {
    time = max(origin.time + targets.delay(entry), just_after(batch, origin.time));
  }
  time = max(time - origin.elapsed, 0);
  const double rounded = batch.in_single ? float(time) : time;
  return {network, {slot, time <= length_of(batch.clock, step) ? rounded : never}, entry};
}

}  // namespace hh
