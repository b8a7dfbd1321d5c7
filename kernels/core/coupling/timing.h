// The spikes and pulses of one orbit in a coupled step. One thread serves an orbit.
//
// Every neuron keeps its whole step, since it shares the stages. One that has crossed the threshold
// is `timed`: it takes the split step alone in its shadow, only to find its spike's time.
#pragma once
#include "../steppings/whole/timing.h"
#include "held.h"

namespace hh {

// A neuron's row `timed`. The split step can end just below the threshold where the whole step has
// ended just above, and such a neuron fires at the step's end.
constexpr double may_fire = 1, must_fire = 2;

// The earliest of `count` candidates, as a tournament. All are never between two steps.
struct Tournament {
  Spike* const node;
  const i64 count;

  HH_INLINE const Spike& earliest() const { return node[1]; }
  HH_INLINE void set(i64 i, const Spike& candidate) const {
    node[i += count] = candidate;
    while (i /= 2) node[i] = node[2 * i + earlier(node[2 * i + 1], node[2 * i])];
  }
};

template <class Neuron>
struct OrbitTiming {
  const Batch& batch;
  const Step& step;
  const i64 orbit, index = orbit / batch.orbits_per_network;
  const Network& network = batch.network[index];
  const i64 first_slot = network.first_slot + orbit % batch.orbits_per_network * network.neurons;
  Ordering& ordering = batch.coupling.orderings[orbit];

  // The timing has to look at this slot. Several threads may say so at once.
  HH_INLINE void watch(i64 slot) const {
    batch.coupling.watched[first_slot + take_ticket(&ordering.watched)] = slot;
  }

  // After the stages, for a neuron that has crossed the threshold in them. Likewise.
  HH_INLINE void note_crossing(i64 slot) const {
    const Shadowed own = at(slot);
    Real& mark = own.cell[step.now + row_timed];
    const bool can_fire = own.cell[step.now + row_refractory_end] == 0;
    if (diverged_before(batch, index, step.index)) return;
    if (mark != 0 && (mark == must_fire || !can_fire || own.has_fired())) return;
    if (!is_shadowed(batch, step, own.cell)) watch(slot);
    mark = can_fire && (mark != 0 || !sends_pulses) ? must_fire : may_fire;
    take_ticket(&ordering.unsettled);
  }

  // Order the spikes of the timed neurons and the delayed pulses, and add them to the sums.
  HH_ONCE void order_pulses() const {
    const Batch shadow = shadow_of(batch);
    ordering.fired = 0;
    each_watched([&](i64 slot) {
      const Shadowed own = at(slot);
      if (is_timed(step, own.cell)) copy_held(batch, own.cell, own.shadow);
      open_slot<Neuron>(batch, step, slot);
      propose(shadow, slot);
    });
    for (Spike next; (next = tournament().earliest()).time != never;) {
      const bool is_delayed = has_delays && next.slot < 0;
      const i64 slot = is_delayed ? next.slot - delayed_rank : next.slot;
      const DuePulse due =
          is_delayed ? delay_queue_of(shadow, slot).next(step) : DuePulse{next.time, undelayed, 0};
      const Pulse pulse(network, {slot, next.time}, due.entry);
      if (!is_delayed) fire_in_shadow(pulse.spike);
      if constexpr (sends_pulses) deliver(shadow, pulse, due.delayed);
      propose(shadow, slot);
    }
  }

  HH_ONCE void commit() const {
    for (i64 i = 0; i < ordering.fired; ++i)
      accept(batch, step, index, batch.fired[first_slot + i]);
    each_watched([&](i64 slot) {
      const Shadowed own = at(slot);
      if (own.has_fired()) {
        own.cell[step.next + row_refractory_end] = own.shadow[step.next + row_refractory_end];
        if (has_noise) disarm(step, own.cell);
      }
      own.commit();
      own.cell[step.now + row_timed] = 0;
    });
    ordering = {};
  }

 private:
  HH_INLINE Shadowed at(i64 slot) const { return {batch, step, offset_of(batch, slot)}; }
  HH_INLINE Tournament tournament() const {
    return {batch.coupling.tree + 2 * first_slot, network.neurons};
  }

  template <class Visit>
  HH_INLINE void each_watched(Visit visit) const {
    for (u64 i = 0; i < ordering.watched; ++i) visit(batch.coupling.watched[first_slot + i]);
  }

  HH_INLINE void propose(const Batch& shadow, i64 slot) const {
    const Shadowed own = at(slot);
    Spike candidate = {slot, never};
    if (is_timed(step, own.cell) && !own.has_fired()) {
      const bool must = own.cell[step.now + row_timed] == must_fire;
      if (must && own.shadow[row_spike] == never) end_with_spike(own);
      candidate.time = wide_time(own.shadow[row_spike]);
    }
    if constexpr (has_delays) {
      const double due = delay_queue_of(shadow, slot).next(step).time;
      if (due <= candidate.time) candidate = {delayed_rank + slot, due};
    }
    tournament().set(slot - first_slot, candidate);
  }

  HH_INLINE void end_with_spike(const Shadowed& own) const {
    own.shadow[row_spike] = step.length;
    const Real rise = max(own.cell[step.next + row_v] - own.cell[step.now + row_v], 1e-12);
    for (i64 vector = 0; has_tangents && vector < batch.vectors; ++vector) {
      const Real dv = own.cell[tangent_side(batch, vector, step.next) + tangent_v];
      own.shadow.wide(vector_row(batch, vector) + tangent_shift) = widen(-dv * step.length / rise);
    }
  }

  HH_INLINE void fire_in_shadow(const Spike& spike) const {
    const Cell cell = at(spike.slot).shadow;
    with_cell_type<Neuron>(cell, [&](auto tag) HH_INLINED {
      fire<HH_NEURON(tag)>(batch, network, step, cell, spike.time);
    });
    batch.fired[first_slot + ordering.fired++] = spike;
  }

  HH_INLINE void deliver(const Batch& shadow, const Pulse& pulse, int delayed) const {
    send_shifts(shadow, cell_at(shadow, pulse.spike.slot), delayed);
    const PulseEffects effects(step, pulse);
    for (i64 entry = pulse.fires(0); entry < pulse.count; ++entry) {
      const Shadowed target = at(pulse.slot(entry));
      const Delivery delivery = delivery_of(shadow, pulse, entry);
      effects.deliver(batch, target.cell, delivery);
      if (!is_timed(step, target.cell) || target.has_fired()) continue;
      receive<Neuron>(shadow, network, step, target.shadow, delivery);
      propose(shadow, pulse.slot(entry));
    }
    queue_next(shadow, step, pulse, delayed);
  }
};

}  // namespace hh
