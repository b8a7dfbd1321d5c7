// Spikes whose delayed pulses are still under way. Each neuron keeps its own in a circular queue,
// which has room for as many as it can fire within the longest delay.
//
// Such a spike sends one pulse for each delay of its neuron's synapses.
#pragma once
#include "pulse.h"
#include "tangent.h"

namespace hh {

constexpr int undelayed = -1;

struct DuePulse {
  double time;  // never, if there is none in this step
  int delayed;
  i64 entry;
};

// The lanes that may send a delayed pulse in this step.
template <class C>
HH_INLINE auto may_send(const Batch& batch, const Step& step, const C& cell) {
  return is_by(cell.get_wide(batch.first_queue_row + queue_due_ms), step.reach_ms);
}

// The delayed spikes of one slot.
struct DelayQueue {
  const Batch& batch;
  const Network& network;
  const i64 slot;
  const Cell cell = cell_at(batch, slot);

  HH_INLINE double& at(int row) const { return cell.wide(batch.first_queue_row + row); }
  HH_INLINE double& at(i64 delayed, int row) const {
    return cell.wide(batch.first_queue_row + queue_rows + delayed * delayed_rows + row);
  }
  HH_INLINE bool is_pending(i64 delayed) const { return at(delayed, delayed_entry) != 0; }

  HH_INLINE Origin origin(const Step& step, i64 delayed) const {
    return {at(delayed, delayed_time),
            (double(step.index) - at(delayed, delayed_step)) * batch.clock.dt_ms};
  }

  // The delayed spike's next pulse, whose time is never if it comes after this step.
  HH_INLINE Pulse pulse(const Step& step, i64 delayed) const {
    const i64 entry = i64(at(delayed, delayed_entry));
    return delayed_pulse(batch, network, step.index, slot, origin(step, delayed), entry);
  }

  HH_INLINE DuePulse next(const Step& step) const {
    DuePulse first = {never, undelayed, 0};
    if (!may_send(batch, step, cell)) return first;
    for (int delayed = 0; delayed < batch.max_delayed; ++delayed) {
      if (!is_pending(delayed)) continue;
      const double time = pulse(step, delayed).spike.time;
      const i64 entry = i64(at(delayed, delayed_entry));
      if (time < first.time || (time == first.time && entry < first.entry)) {
        first = {time, delayed, entry};
      }
    }
    return first;
  }

  // The delayed spike has delivered this pulse.
  HH_INLINE void pass(i64 delayed, const Pulse& pulse) const {
    at(delayed, delayed_entry) = double(pulse.next_entry);
    schedule();
  }

  // The host delivers all that the delayed spike has in this step.
  HH_INLINE void pass_step(const Step& step, i64 delayed) const {
    while (is_pending(delayed)) {
      const Pulse due = pulse(step, delayed);
      if (due.spike.time == never) break;
      at(delayed, delayed_entry) = double(due.next_entry);
    }
    schedule();
  }

  // Begin a delayed spike for what follows a spike's own pulse, if anything does. Returns which.
  HH_INLINE int launch(const Step& step, const Pulse& own, const double* shifts, i64 stride) const {
    if (!own.next_entry) return undelayed;
    const int delayed = int(i64(at(queue_count)) % batch.max_delayed);
    at(queue_count) += 1;
    at(delayed, delayed_step) = double(step.index);
    at(delayed, delayed_time) = own.spike.time;
    for (i64 vector = 0; has_tangents && vector < batch.vectors; ++vector) {
      cell.wide(vector_row(batch, vector) + shift_row(delayed)) = shifts[vector * stride];
    }
    pass(delayed, own);
    return delayed;
  }

  HH_INLINE void schedule() const {
    const Targets targets(network, slot);
    double due_ms = never;
    for (i64 delayed = 0; delayed < batch.max_delayed; ++delayed) {
      if (!is_pending(delayed)) continue;
      const double spike_ms =
          at(delayed, delayed_step) * batch.clock.dt_ms + at(delayed, delayed_time);
      due_ms = min(due_ms, spike_ms + targets.delay(i64(at(delayed, delayed_entry))));
    }
    at(queue_due_ms) = due_ms;
  }

  // Within a vector's rows: how much later the delayed spike comes, or else the candidate spike.
  static HH_INLINE i64 shift_row(i64 delayed) {
    return delayed == undelayed ? i64(tangent_shift) : tangent_delayed + delayed;
  }
};

HH_INLINE DelayQueue delay_queue_of(const Batch& batch, i64 slot) {
  return {batch, batch.network[network_of(batch, cell_at(batch, slot))], slot};
}

}  // namespace hh
