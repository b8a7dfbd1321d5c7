// The host's half of the lockstep scheduler: it orders and accepts every spike of some teams.
//
// It holds the spikes that a network's neurons have reported for the step, and has every neuron
// whose pulses have changed replay it, until none reports. Causality makes that fixed point the
// result of taking the spikes one by one.
#pragma once
#include <cstring>

#include "../core/measure/schedule.h"
#include "held_spikes.h"
#include "list.h"

namespace hh {

// A long chain of spikes would have each neuron replay it all in every round. So no neuron gets
// more pulses than this that may still change, and what is certain is then not replayed again.
constexpr i32 max_uncertain_pulses = 16;
static_assert(2 * max_uncertain_pulses < 256, "a Replay counts them, and as many certain ones");

class SpikeOrdering {
 public:
  // The networks' graphs are in host memory here. Team t has the networks from teams[2 t] up to
  // teams[2 t + 1].
  SpikeOrdering(const Batch& batch, const i64* teams, i64 team_count)
      : batch_(batch), place_of_(batch.networks) {
    i64 words = 0, most = 0;
    for (i64 t = 0; t < team_count; ++t) {
      teams_.push_back({teams[2 * t], teams[2 * t + 1] - teams[2 * t], i64(networks_.size())});
      for (i64 i = teams[2 * t]; i < teams[2 * t + 1]; ++i) {
        const i64 first = batch.network[i].first_slot, slots = end_slot(batch, i) - first;
        place_of_[i] = i32(networks_.size());
        networks_.push_back({HeldSpikes(batch.network[i]), first, slots, words});
        words += (slots + 63) / 64, most = std::max(most, slots);
      }
    }
    saved_.resize(words), timed_.resize(words), slots_.resize(most);
    network_orders_.resize(networks_.size());
  }

  // Every network is at the start of `step`.
  void begin(i64 step, i64 last_step) {
    for (NetworkStep& own : networks_) restart(own, step);
    last_step_ = last_step;
  }

  // Take in the last round, and plan the next. Returns its number of teams, which is 0 at the end.
  i64 plan(const i64* reports, u64 reported, const Progress* progress) {
    take_in(reports, i64(reported - reported_), progress);
    reported_ = reported;
    team_orders_.shorten(0), listed_.shorten(0), replays_.shorten(0);
    arrivals_.shorten(0), shifts_.shorten(0);
    for (const Team& team : teams_) {
      networks_[team.place].slots > max_slots_in_a_team ? plan_large(team) : plan_small(team);
    }
    return team_orders_.size();
  }

  // Writes the orders if there is room, and returns their size in bytes.
  i64 write(char* out, i64 room) const {
    Orders head = {last_step_, 0, 0, 0, 0, 0, 0, reported_};
    i64 size = sizeof head;
    const auto put = [&](i64& distance, const auto& items) {
      const i64 bytes = i64(items.size() * sizeof items[0]);
      size += -size & 7;
      if (bytes && size + bytes <= room) std::memcpy(out + size, &items[0], bytes);
      distance = size;
      size += bytes;
    };
    put(head.teams, team_orders_), put(head.networks, network_orders_), put(head.listed, listed_);
    put(head.replays, replays_), put(head.arrivals, arrivals_), put(head.shifts, shifts_);
    if (size <= room) std::memcpy(out, &head, sizeof head);
    return size;
  }

 private:
  struct Team {
    i64 network, networks, place;  // of its first network, in the batch and in this ordering
  };

  struct NetworkStep : HeldSpikes {
    i64 first_slot, slots, first_word;
  };

  // What is worked out while one network is ordered. All share it, so that it stays in the cache.
  // Each stamp says for which of those turns something holds.
  struct Slot {
    u64 counted_in = 0, stale_in = 0;
    i32 pulses = 0, uncertain = 0, replay = 0;
  };

  // Then only the timed neurons, which all report, are replayed.
  bool steps_whole() const { return batch_.shadow != nullptr; }

  // Of slots that count within their network. `set` returns whether the bit was set already.
  static bool has(const std::vector<u64>& bits, const NetworkStep& own, i64 slot) {
    return bits[own.first_word + u64(slot) / 64] >> (slot & 63) & 1;
  }
  static bool set(std::vector<u64>& bits, const NetworkStep& own, i64 slot) {
    const bool before = has(bits, own, slot);
    bits[own.first_word + u64(slot) / 64] |= u64(1) << (slot & 63);
    return before;
  }

  void restart(NetworkStep& own, i64 step) {
    for (i64 word = 0; own.begun && 64 * word < own.slots; ++word) {
      saved_[own.first_word + word] = timed_[own.first_word + word] = 0;
    }
    own.restart(step);
  }

  // Calls visit(slot within the network, entry).
  template <class Visit>
  void each_reached(const NetworkStep& own, const Listed& spike, Visit visit) {
    const Pulse pulse(*own.network, {spike.slot, spike.time}, spike.entry);
    const bool reaches_all = !steps_whole();
    const i64 first_slot = own.first_slot;
    for (i64 entry = 0; entry < pulse.count; ++entry) {
      const i64 slot = pulse.slot(entry) - first_slot;
      if (reaches_all || has(timed_, own, slot)) visit(slot, i32(entry));
    }
  }

  void take_in(const i64* reports, i64 count, const Progress* progress) {
    for (const TeamOrder& order : team_orders_) {
      for (i64 i = 0; order.job == Job::go_on && i < order.networks; ++i) {
        const Progress reached = progress[order.network + i];
        NetworkStep& own = networks_[order.given + i];
        if (reached.step != own.step || reached.restarted) restart(own, reached.step);
      }
    }
    for (i64 i = 0; i < count; ++i) {
      const i64* const place = reports + i * (report_bytes / 8 + batch_.vectors);
      const Report& report = *reinterpret_cast<const Report*>(place);
      NetworkStep& own = networks_[place_of_[report.network]];
      own.take_in(batch_, report, place + report_bytes / 8);
      __builtin_prefetch(&own.network->first_slot), __builtin_prefetch(&own.network->weights);
      if (steps_whole() && report.cause >= nobody) set(timed_, own, report.slot - own.first_slot);
    }
  }

  void plan_small(const Team& team) {
    const i64 first_replay = replays_.size();
    bool busy = false;
    for (i64 place = team.place; place < team.place + team.networks; ++place) {
      order_network(place);
      busy |= networks_[place].step < last_step_;
    }
    if (!busy) return;
    team_orders_.add({Job::go_on, team.network, team.networks, first_replay,
                      replays_.size() - first_replay, 0, team.place});
  }

  // Its teams cannot wait for each other, so a round has one job.
  void plan_large(const Team& team) {
    NetworkStep& own = networks_[team.place];
    const i64 first_replay = replays_.size(), end = own.first_slot + own.slots;
    if (own.finishing && !own.reports.empty()) restart(own, own.step);
    do order_network(team.place);
    while (own.cut && replays_.size() == first_replay);
    share_out(Job::replay, team, first_replay, replays_.size());
    if (replays_.size() > first_replay) return;
    if (own.begun && steps_whole() && !own.finishing) {
      own.finishing = true;
      return share_out(Job::finish, team, own.first_slot, end);
    }
    if (own.begun) {
      team_orders_.add({Job::close, team.network, 1, 0, 0, own.step, team.place});
      restart(own, own.step + 1);
      // The next trials read the delayed spikes that closing launches, and what a commit or a
      // measurement changes.
      if (batch_.max_delayed || steps_whole() || measurement_due(batch_.clock, own.step)) return;
    }
    if (own.step == last_step_) return;
    share_out(Job::trial, team, own.first_slot, end);
    own.begun = true;
  }

  void share_out(Job job, const Team& team, i64 first, i64 end) {
    const i64 share = job == Job::replay ? replays_in_a_team : trials_in_a_team;
    for (const i64 step = networks_[team.place].step; first < end; first += share) {
      team_orders_.add(
          {job, team.network, 1, first, std::min(share, end - first), step, team.place});
    }
  }

  // One round of the correction: bring the list of spikes up to date, and have every neuron whose
  // pulses differ from those it last got take the step again.
  void order_network(i64 place) {
    NetworkStep& own = networks_[place];
    NetworkOrder& order = network_orders_[place] = {own.step, Standing::clear, 0, 0};
    if (!own.begun) return;
    ++stamp_;
    own.apply_reports(batch_);
    const bool is_lone = own.sent.empty() && own.held.size() == 1;
    own.cut &= !is_lone;
    const Extent extent = is_lone ? Extent{0, 0, 1} : choose_spikes_to_send(own);
    if (!is_lone) mark_changed_targets(own, extent);
    order.standing = own.cut ? Standing::waiting : Standing::complete;
    order.first_accepted = listed_.size();
    if (!own.cut) list_certain_spikes(own);
    is_lone ? list_lone_spike(own) : list_replays(own, extent);
    order.accepted = listed_.size() - order.first_accepted;
    own.remember_sent(extent.certain, extent.sent);
  }

  // How many of the held spikes agree with the last round's, can no longer change, and are sent.
  struct Extent {
    i64 agreed, certain, sent;
  };

  Extent choose_spikes_to_send(NetworkStep& own) {
    const auto differ =
        std::mismatch(own.sent.begin(), own.sent.end(), own.held.begin(), own.held.end());
    const i64 agreed = differ.first - own.sent.begin(), certain = own.cut ? agreed : 0;
    forget_certain_causes(own.held, certain);
    const i64 sent = count_pulses(own, certain);
    own.cut = sent < i64(own.held.size());
    return {agreed, certain, sent};
  }

  // Returns how many spikes to list, having gathered their pulses and counted those of each neuron.
  // A neuron is stale if a certain spike reaches it, or any when all are new.
  i64 count_pulses(const NetworkStep& own, i64 certain) {
    stale_.shorten(0), reached_.shorten(0);
    const bool all_new = own.sent.empty();
    const u64 stamp = stamp_;
    i64 listed = 0;
    for (i32 most = 0; listed < i64(own.held.size()) && most < max_uncertain_pulses; ++listed) {
      const bool is_certain = listed < certain;
      each_reached(own, own.held[listed], [&](i64 reached, i32 entry) {
        Slot& slot = slots_[reached];
        if (slot.counted_in != stamp) slot.counted_in = stamp, slot.pulses = slot.uncertain = 0;
        slot.pulses += 1;
        slot.uncertain += !is_certain;
        most = std::max(most, slot.uncertain);
        reached_.add({i32(reached), i32(listed), entry});
        if (is_certain || all_new) mark_stale(reached);
      });
    }
    return listed;
  }

  // A neuron that is replayed reports again what is not sent, so that is withdrawn.
  void mark_changed_targets(NetworkStep& own, const Extent& extent) {
    if (!own.sent.empty()) {
      each_difference(own.sent, own.held, extent.agreed, extent.sent, [&](const Listed& spike) {
        each_reached(own, spike, [&](i64 reached, i32) { mark_stale(reached); });
      });
    }
    own.withdraw(extent.sent, [&](const Listed& spike) {
      return slots_[spike.slot - own.first_slot].stale_in == stamp_;
    });
  }

  void mark_stale(i64 slot) {
    if (slots_[slot].stale_in != stamp_) stale_.add(i32(slot));
    slots_[slot].stale_in = stamp_;
  }

  void list_certain_spikes(const NetworkStep& own) {
    for (const Listed& pulse : own.certain) {
      if (!pulse.entry || steps_whole()) list(own, pulse);
    }
  }

  void list_replays(const NetworkStep& own, const Extent& extent) {
    i64 arrivals = arrivals_.size();
    for (const i32 stale : stale_) {
      Slot& slot = slots_[stale];
      slot.replay = i32(replays_.size());
      replays_.add({i32(own.first_slot + stale), i32(arrivals), 0, 0, set(saved_, own, stale)});
      if (slot.counted_in == stamp_) arrivals += slot.pulses;
    }
    arrivals_.lengthen(arrivals);
    const i32 first_listed = i32(listed_.size());
    for (const Reached& pulse : reached_) {
      if (slots_[pulse.slot].stale_in != stamp_) continue;
      Replay& task = replays_[slots_[pulse.slot].replay];
      arrivals_[task.first + task.count++] = {first_listed + pulse.spike, pulse.entry};
      task.certain += pulse.spike < extent.certain;
    }
    for (i64 i = 0; i < extent.sent; ++i) list(own, own.held[i]);
  }

  // The usual case, which needs no counting: a pulse reaches no neuron twice.
  void list_lone_spike(const NetworkStep& own) {
    const i32 spike = i32(listed_.size());
    each_reached(own, own.held[0], [&](i64 slot, i32 entry) {
      replays_.add(
          {i32(own.first_slot + slot), i32(arrivals_.size()), 1, 0, set(saved_, own, slot)});
      arrivals_.add({spike, entry});
    });
    list(own, own.held[0]);
  }

  void list(const NetworkStep& own, Listed pulse) {
    const i64 first_shift = pulse.report * batch_.vectors;
    pulse.report = shifts_.size();
    listed_.add(pulse);
    for (i64 i = 0; i < batch_.vectors; ++i) shifts_.add(own.shifts[first_shift + i]);
  }

  struct Reached {
    i32 slot, spike, entry;
  };

  static constexpr i64 trials_in_a_team = 512, replays_in_a_team = 128;

  const Batch batch_;
  std::vector<Team> teams_;
  std::vector<i32> place_of_;
  std::vector<NetworkStep> networks_;
  // A bit for each slot: whether it has been replayed in this step, and whether it is timed.
  std::vector<u64> saved_, timed_;
  std::vector<Slot> slots_;
  List<i32> stale_;
  List<Reached> reached_;
  u64 stamp_ = 0, reported_ = 0;
  i64 last_step_ = 0;
  List<TeamOrder> team_orders_;
  std::vector<NetworkOrder> network_orders_;
  List<Listed> listed_;
  List<Replay> replays_;
  List<Arrival> arrivals_;
  List<i64> shifts_;
};

}  // namespace hh
