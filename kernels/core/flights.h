// Spikes whose delayed pulses are still under way. Each neuron keeps its own in a ring, which has
// room for as many as it can fire within the longest delay.
//
// A flight departs again for each delay of its neuron's synapses, and each departure is one pulse.
#pragma once
#include "pulse.h"
#include "tangent.h"

namespace hh {

// From Batch::first_flight_row. The flights follow.
enum RingRow : int {
  ring_count,   // of all flights so far
  ring_due_ms,  // about when the next departs
  ring_rows
};

enum FlightRow : int {
  flight_step,
  flight_time,   // of the spike, within that step
  flight_entry,  // where its next pulse begins among the neuron's entries; 0 once all have left
  flight_rows
};

constexpr int no_flight = -1;

struct Departure {
  double time;  // never, if there is none in this step
  int flight;
  i64 entry;
};

// The lanes that may have a departure in this step.
template <class C>
HH_INLINE auto may_depart(const Batch& batch, const Step& step, const C& cell) {
  return is_by(cell.get_wide(batch.first_flight_row + ring_due_ms), step.reach_ms);
}

// The flights of one slot.
struct Ring {
  const Batch& batch;
  const Network& network;
  const i64 slot;
  const Cell cell = cell_at(batch, slot);

  HH_INLINE double& at(RingRow row) const { return cell.wide(batch.first_flight_row + row); }
  HH_INLINE double& at(i64 flight, FlightRow row) const {
    return cell.wide(batch.first_flight_row + ring_rows + flight * flight_rows + row);
  }
  HH_INLINE bool flies(i64 flight) const { return at(flight, flight_entry) != 0; }

  HH_INLINE Origin origin(const Step& step, i64 flight) const {
    return {at(flight, flight_time),
            (double(step.index) - at(flight, flight_step)) * batch.clock.dt_ms};
  }

  // The flight's next pulse, whose time is never if it comes after this step.
  HH_INLINE Pulse pulse(const Step& step, i64 flight) const {
    const i64 entry = i64(at(flight, flight_entry));
    return delayed_pulse(batch, network, step.index, slot, origin(step, flight), entry);
  }

  HH_INLINE Departure next(const Step& step) const {
    Departure first = {never, no_flight, 0};
    if (!may_depart(batch, step, cell)) return first;
    for (int flight = 0; flight < batch.flights; ++flight) {
      if (!flies(flight)) continue;
      const double time = pulse(step, flight).spike.time;
      const i64 entry = i64(at(flight, flight_entry));
      if (time < first.time || (time == first.time && entry < first.entry)) {
        first = {time, flight, entry};
      }
    }
    return first;
  }

  // The flight has delivered this pulse.
  HH_INLINE void pass(i64 flight, const Pulse& pulse) const {
    at(flight, flight_entry) = double(pulse.next_entry);
    schedule();
  }

  // The host delivers all that the flight has in this step.
  HH_INLINE void pass_step(const Step& step, i64 flight) const {
    while (flies(flight)) {
      const Pulse due = pulse(step, flight);
      if (due.spike.time == never) break;
      at(flight, flight_entry) = double(due.next_entry);
    }
    schedule();
  }

  // Begin a flight for what follows a spike's own pulse, if anything does. Returns which.
  HH_INLINE int launch(const Step& step, const Pulse& own, const double* shifts, i64 stride) const {
    if (!own.next_entry) return no_flight;
    const int flight = int(i64(at(ring_count)) % batch.flights);
    at(ring_count) += 1;
    at(flight, flight_step) = double(step.index);
    at(flight, flight_time) = own.spike.time;
    for (i64 vector = 0; has_tangents && vector < batch.vectors; ++vector) {
      cell.wide(vector_row(batch, vector) + shift_row(flight)) = shifts[vector * stride];
    }
    pass(flight, own);
    return flight;
  }

  HH_INLINE void schedule() const {
    const Row row(network, slot);
    double due_ms = never;
    for (i64 flight = 0; flight < batch.flights; ++flight) {
      if (!flies(flight)) continue;
      const double spike_ms = at(flight, flight_step) * batch.clock.dt_ms + at(flight, flight_time);
      due_ms = smaller(due_ms, spike_ms + row.delay(i64(at(flight, flight_entry))));
    }
    at(ring_due_ms) = due_ms;
  }

  // Within a vector's rows: how much later the flight comes, or else the candidate spike.
  static HH_INLINE i64 shift_row(i64 flight) {
    return flight == no_flight ? i64(tangent_shift) : vector_rows + flight;
  }
};

HH_INLINE Ring ring_of(const Batch& batch, i64 slot) {
  return {batch, batch.network[network_of(batch, cell_at(batch, slot))], slot};
}

}  // namespace hh
