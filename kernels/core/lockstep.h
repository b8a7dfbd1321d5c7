// The device's half of the lockstep scheduler; cpu/spike_ordering.h is the host's half.
#pragma once
#include "measure/measure.h"
#include "replay.h"
#include "steppings/whole/timing.h"
#include "team.h"

namespace hh {

// A network without spikes goes on for this many steps, while the others wait for the host.
constexpr int max_steps_in_a_round = 12;

// Where the networks of a team stand. One that has reported waits for the host.
struct Clocks {
  i64 step[max_networks_in_a_team];
  i32 reported[max_networks_in_a_team];
  // Of a whole step: whether this attempt left out a neuron that needs timing, and whether any did.
  i32 failed[max_networks_in_a_team], restarted[max_networks_in_a_team];
};

template <class Neuron, class Team>
struct Lockstep {
  const Batch& batch;
  const Round& round;
  const Orders& orders;
  const TeamOrder order;
  const Team& team;
  Clocks& clocks;
  const Batch corrected = shadow_of(batch);

  HH_INLINE void run() const {
    const NetworkOrder* given = orders.at<NetworkOrder>(orders.networks) + order.given;
    team.each(order.networks, [&](i64 i) {
      clocks.step[i] = order.job == Job::go_on ? given[i].step : order.step;
      clocks.reported[i] = order.job == Job::go_on && given[i].standing == Standing::waiting;
      clocks.failed[i] = clocks.restarted[i] = 0;
    });
    if (order.job == Job::go_on || order.job == Job::replay) replay_all();
    if (order.job == Job::replay) return;
    // Turn 0 only closes the step that the replays have settled.
    for (int turn = order.job == Job::trial ? 1 : 0; turn <= max_steps_in_a_round; ++turn) {
      if (turn > 0 && !take_trials()) break;
      if (order.job == Job::trial) return;
      close_steps(turn == 0 ? given : nullptr);
      if (order.job != Job::go_on) return;
    }
    team.each(order.networks, [&](i64 i) {
      round.progress[order.network + i] = {clocks.step[i], clocks.restarted[i]};
    });
  }

 private:
  HH_INLINE i64 place_of(Cell cell) const { return network_of(batch, cell) - order.network; }

  HH_INLINE bool goes_on(i64 place) const {
    return !clocks.reported[place] && clocks.step[place] < orders.last_step;
  }

  HH_INLINE void send(Report report, int delayed = undelayed) const {
    report.network = network_of(batch, cell_at(batch, report.slot));
    const u64 ticket = take_ticket(round.reported);
    i64* const place =
        round.reports + (ticket - orders.reported) * (report_bytes / 8 + batch.vectors);
    *reinterpret_cast<Report*>(place) = report;
    for (i64 vector = 0; has_tangents && vector < batch.vectors; ++vector) {
      const double shift = cell_at(corrected, report.slot)
                               .wide(vector_row(batch, vector) + DelayQueue::shift_row(delayed));
      place[report_bytes / 8 + vector] = i64(to_bits(shift));
    }
  }

  HH_INLINE void replay_all() const {
    team.each(order.count, [&](i64 i) {
      const Replay task = orders.at<Replay>(orders.replays)[order.first + i];
      const i64 place = place_of(cell_at(batch, task.slot));
      const Cell saved{round.saved, offset_of(batch, task.slot)};
      Report report;
      if (replay<Neuron>(corrected, step_at(batch.clock, clocks.step[place]), orders, task, saved,
                         report)) {
        send(report);
        raise_flag(&clocks.reported[place]);
      }
    });
  }

  HH_INLINE void report_delayed(const Step& step, i64 slot) const {
    const Cell cell = cell_at(corrected, slot);
    if (!may_send(batch, step, cell)) return;
    const DelayQueue queue = delay_queue_of(corrected, slot);
    for (int delayed = 0; delayed < batch.max_delayed; ++delayed) {
      if (!queue.is_pending(delayed) || queue.pulse(step, delayed).spike.time == never) continue;
      const Origin origin = queue.origin(step, delayed);
      send({slot, nobody - i64(queue.at(delayed, delayed_entry)), origin.time, origin.elapsed},
           delayed);
      queue.pass_step(step, delayed);
      raise_flag(&clocks.reported[place_of(cell)]);
    }
  }

  HH_INLINE void accept_listed(const Step& step, i64 index, const Listed& listed) const {
    if (listed.entry) return;
    const Spike spike = {listed.slot, listed.time};
    accept(corrected, step, index, spike);
    if constexpr (has_delays) {
      const DelayQueue queue{corrected, batch.network[index], spike.slot};
      const double* const shifts = orders.at<double>(orders.shifts) + listed.report;
      const int delayed = queue.launch(step, Pulse(queue.network, spike), shifts, 1);
      if (delayed != undelayed) queue.pass_step(step, delayed);
    }
  }

  HH_INLINE Step step_of(Cell cell) const {
    return step_at(batch.clock, clocks.step[place_of(cell)]);
  }

  // The team's slots.
  HH_INLINE i64 first_slot() const {
    return has_all_slots() ? batch.network[order.network].first_slot : order.first;
  }
  HH_INLINE i64 slots() const {
    if (!has_all_slots()) return order.count;
    return end_slot(batch, order.network + order.networks - 1) - first_slot();
  }
  HH_INLINE bool has_all_slots() const {
    return order.job == Job::go_on || order.job == Job::close;
  }

  // Returns whether any network took a step.
  HH_INLINE bool take_trials() const {
    unsigned going = 0;
    for (i64 i = 0; i < order.networks; ++i) going |= unsigned(goes_on(i)) << i;
    if (!going) return false;
    const i64 first = first_slot();
    team.template each_by_class<false>(
        slots(),
        [&](i64 i) {
          const Cell cell = cell_at(batch, first + i);
          if (!(going >> place_of(cell) & 1)) return no_work;
          return first_class_of(batch, step_of(cell), cell);
        },
        [&](i64 i) { take_trial(first + i); });
    if constexpr (steps_whole) report_timed(going);
    return true;
  }

  HH_INLINE void take_trial(i64 slot) const {
    const Cell cell = cell_at(batch, slot);
    const Step step = step_of(cell);
    if constexpr (steps_whole) {
      open_slot<Neuron>(batch, step, slot);
    } else {
      trial_step<Neuron>(batch, step, cell);
    }
    if (!is_corrected(batch, step, cell)) return;
    if (has_delays) report_delayed(step, slot);
    const Real spike = cell_at(corrected, slot)[row_spike];
    if (spike == never) return;
    send({slot, nobody, widen(spike), -1});
    raise_flag(&clocks.reported[place_of(cell)]);
  }

  // The host orders pulses for the timed neurons alone, so it must know those without a spike too.
  HH_INLINE void report_timed(unsigned going) const {
    team.each(slots(), [&](i64 i) {
      const i64 slot = first_slot() + i;
      const Cell cell = cell_at(batch, slot);
      const i64 place = place_of(cell);
      if (!(going >> place & 1) || (has_all_slots() && !clocks.reported[place])) return;
      if (is_timed(step_of(cell), cell) && cell_at(corrected, slot)[row_spike] == never) {
        send({slot, nobody, never, -1});
      }
    });
  }

  HH_INLINE void add_listed_pulses(i64 place, const NetworkOrder& given) const {
    const Step step = step_at(batch.clock, clocks.step[place]);
    for (i64 k = 0; k < given.accepted; ++k) {
      const Listed listed = orders.at<Listed>(orders.listed)[given.first_accepted + k];
      const Pulse pulse(batch.network[order.network + place], {listed.slot, listed.time},
                        listed.entry);
      add_pulse(batch, step, pulse, orders.at<double>(orders.shifts) + listed.report, first_slot(),
                first_slot() + slots(), team);
    }
  }

  // Take the whole steps of these networks, and return those that can be closed. For a part of a
  // large network, only the host can tell.
  HH_INLINE unsigned finish(unsigned networks, const NetworkOrder* given) const {
    for (i64 i = 0; given && i < order.networks; ++i) {
      if (networks >> i & 1) add_listed_pulses(i, given[i]);
    }
    const i64 first = first_slot();
    team.template each_by_class<false>(
        slots(),
        [&](i64 i) {
          const Cell cell = cell_at(batch, first + i);
          return networks >> place_of(cell) & 1 ? whole_class_of(batch, step_of(cell), cell)
                                                : no_work;
        },
        [&](i64 i) {
          const Cell cell = cell_at(batch, first + i);
          if (finish_slot<Neuron>(batch, step_of(cell), first + i, true)) return;
          if (order.job == Job::finish) return send({first + i, nobody, never, -1});
          raise_flag(&clocks.failed[place_of(cell)]);
        });
    for (i64 i = 0; i < order.networks; ++i) {
      if (order.job == Job::finish || clocks.failed[i]) networks &= ~(1u << i);
    }
    return networks;
  }

  // End the step of each network that has reported nothing. Only a round's first can have spikes.
  HH_INLINE void close_steps(const NetworkOrder* given) const {
    unsigned closing = 0, measured = 0;
    for (i64 i = 0; i < order.networks; ++i) {
      if (goes_on(i) && !(given && given[i].standing == Standing::clear)) closing |= 1u << i;
    }
    if constexpr (steps_whole) {
      if (order.job != Job::close && closing) closing = finish(closing, given);
    }
    for (i64 i = 0; i < order.networks; ++i) {
      if (closing >> i & 1)
        measured |= unsigned(measurement_due(batch.clock, clocks.step[i] + 1)) << i;
    }
    team.meet();
    team.each(order.networks, [&](i64 i) {
      clocks.restarted[i] |= clocks.failed[i];
      clocks.failed[i] = 0;
      if (!(closing >> i & 1)) return;
      const Step step = step_at(batch.clock, clocks.step[i]++);
      for (i64 k = 0; given && k < given[i].accepted; ++k) {
        accept_listed(step, order.network + i,
                      orders.at<Listed>(orders.listed)[given[i].first_accepted + k]);
      }
    });
    if (steps_whole && closing) commit(closing);
    for (i64 i = 0; i < order.networks; ++i) {
      if (measured >> i & 1) measure<Neuron>(batch, order.network + i, clocks.step[i], team);
    }
  }

  HH_INLINE void commit(unsigned closed) const {
    team.each(slots(), [&](i64 i) {
      const i64 place = place_of(cell_at(batch, first_slot() + i));
      if (!(closed >> place & 1)) return;
      commit_slot(batch, step_at(batch.clock, clocks.step[place] - 1), first_slot() + i);
    });
  }
};

template <class Neuron, class Team>
HH_INLINE void take_round(const Batch& batch, const Round& round, i64 task, const Team& team) {
  HH_SHARED Clocks clocks;
  const Orders& orders = *reinterpret_cast<const Orders*>(round.orders);
  Lockstep<Neuron, Team>{batch, round, orders, orders.at<TeamOrder>(orders.teams)[task],
                         team,  clocks}
      .run();
}

}  // namespace hh
