// The host's half of the lockstep scheduler: it orders and accepts every spike.
//
// It holds the spikes that a network's neurons have reported for the step, and has every neuron
// whose pulses have changed replay it, until none reports. Causality makes that fixed point the
// result of taking the spikes one by one.
#pragma once
#include <algorithm>
#include <cstring>
#include <vector>

#include "../core/measure/schedule.h"
#include "../core/orders.h"
#include "ties.h"

namespace hh {

// A long chain of spikes would have each neuron replay it all in every round. So no neuron gets
// more pulses than this that may still change, and what is certain is then not replayed again.
constexpr i32 max_uncertain_pulses = 16;

class SpikeOrdering {
 public:
  // The networks' graphs are in host memory here. Team t has networks teams[t] to teams[t + 1].
  SpikeOrdering(const Batch& batch, const i64* teams, i64 team_count)
      : batch_(batch), teams_(teams, teams + team_count + 1), slots_(batch.slots) {
    networks_.resize(batch.networks);
    for (i64 i = 0; i < batch.networks; ++i) {
      for (i64 slot = batch.network[i].first_slot; slot < end_slot(batch, i); ++slot) {
        slots_[slot].network = i32(i);
      }
    }
  }

  // Every network is at the start of `step`.
  void begin(i64 step, i64 last_step) {
    for (NetworkStep& own : networks_) own.restart(step);
    last_step_ = last_step;
  }

  // Take in the last round, and plan the next. Returns its number of teams, which is 0 at the end.
  i64 plan(const i64* reports, u64 reported, const Progress* progress) {
    if (!team_orders_.empty()) take_in(reports, i64(reported - reported_), progress);
    reported_ = reported;
    team_orders_.clear(), listed_.clear(), replays_.clear(), arrivals_.clear(), shifts_.clear();
    network_orders_.resize(networks_.size());
    for (std::size_t team = 0; team + 1 < teams_.size(); ++team) {
      const i64 first = teams_[team];
      is_large(first) ? plan_large(first) : plan_small(first, teams_[team + 1]);
    }
    return i64(team_orders_.size());
  }

  // Writes the orders if there is room, and returns their size in bytes.
  i64 write(char* out, i64 room) const {
    Orders head = {last_step_, 0, 0, 0, 0, 0, 0, reported_};
    i64 size = sizeof head;
    const auto put = [&](i64& distance, const auto& items) {
      const i64 bytes = i64(items.size() * sizeof items[0]);
      if (bytes && size + bytes <= room) std::memcpy(out + size, items.data(), bytes);
      distance = size;
      size += bytes;
    };
    put(head.teams, team_orders_), put(head.networks, network_orders_), put(head.listed, listed_);
    put(head.replays, replays_), put(head.arrivals, arrivals_), put(head.shifts, shifts_);
    if (size <= room) std::memcpy(out, &head, sizeof head);
    return size;
  }

 private:
  struct Reported : Report {
    i64 number;
  };

  // One network's current step.
  struct NetworkStep {
    i64 step = 0;
    unsigned plans = 0, restarts = 0;
    bool begun = false, cut = false;  // `cut`: the last round was sent only some of the spikes
    bool finishing = false;           // the last round took the whole step of a large network
    std::vector<Listed> certain, held, sent;
    std::vector<Reported> reports;
    // For each report of the step: the bits of its shifts, and whether its spike is withdrawn.
    std::vector<i64> shifts;
    std::vector<char> withdrawn;

    void restart(i64 next_step) {
      step = next_step, begun = cut = finishing = false, ++restarts;
      certain.clear(), held.clear(), sent.clear(), shifts.clear(), withdrawn.clear();
      reports.clear();
    }
  };

  // Each stamp says for which of its network's plans, or steps, something holds.
  struct Slot {
    unsigned counted_in = 0, stale_in = 0, saved_in = 0, timed_in = 0;
    i32 pulses = 0, replay = 0, network = 0;
  };

  bool is_large(i64 index) const {
    return end_slot(batch_, index) - batch_.network[index].first_slot > max_slots_in_a_team;
  }

  // Then only the timed neurons, which all report, are replayed.
  bool steps_whole() const { return batch_.shadow != nullptr; }

  template <class Visit>
  void each_reached(const Listed& spike, Visit visit) {
    const i32 index = slots_[spike.slot].network;
    const Pulse pulse(batch_.network[index], {spike.slot, spike.time}, spike.entry);
    const bool reaches_all = !steps_whole();
    const unsigned attempt = networks_[index].restarts;
    for (i64 entry = 0; entry < pulse.count; ++entry) {
      const i64 slot = pulse.slot(entry);
      if (reaches_all || slots_[slot].timed_in == attempt) visit(slot, pulse.size(entry));
    }
  }

  void take_in(const i64* reports, i64 count, const Progress* progress) {
    for (const TeamOrder& order : team_orders_) {
      for (i64 i = order.network; order.job == Job::go_on && i < order.network + order.networks;
           ++i) {
        const bool is_over = progress[i].step != networks_[i].step || progress[i].restarted;
        if (is_over) networks_[i].restart(progress[i].step);
      }
    }
    for (i64 i = 0; i < count; ++i) {
      const i64* const place = reports + i * (report_bytes / 8 + batch_.vectors);
      Report report;
      std::memcpy(&report, place, sizeof report);
      NetworkStep& own = networks_[slots_[report.slot].network];
      const i64 number = i64(own.withdrawn.size());
      own.withdrawn.push_back(false);
      if (report.cause < nobody) {
        hold_delayed(own, report.slot, {report.time, report.kept_until}, nobody - report.cause,
                     number);
      } else {
        own.reports.push_back({report, number});
        slots_[report.slot].timed_in = own.restarts;
      }
      const i64* const shifts = place + report_bytes / 8;
      if (batch_.vectors) own.shifts.insert(own.shifts.end(), shifts, shifts + batch_.vectors);
      own.begun = true;
    }
  }

  // The pulses that a spike has in this step, from that of `entry` on.
  void hold_delayed(NetworkStep& own, i64 slot, const Origin& origin, i64 entry, i64 report) {
    const Network& network = batch_.network[slots_[slot].network];
    while (entry) {
      const Pulse pulse = delayed_pulse(batch_, network, own.step, slot, origin, entry);
      if (pulse.spike.time == never) return;
      own.held.push_back({pulse.spike.time, slot, nobody, pulse.type, i32(entry), report});
      entry = pulse.next_entry;
    }
  }

  // The held spikes from `first` on for which `goes` holds, and with them their delayed pulses.
  template <class Goes>
  static void withdraw(NetworkStep& own, i64 first, Goes goes) {
    const auto gone = [&](const Listed& pulse) {
      if (!pulse.entry && goes(pulse)) own.withdrawn[pulse.report] = true;
      return bool(own.withdrawn[pulse.report]);
    };
    own.held.erase(std::remove_if(own.held.begin() + first, own.held.end(), gone), own.held.end());
  }

  void plan_small(i64 first, i64 last) {
    const i64 first_replay = i64(replays_.size());
    bool busy = false;
    for (i64 i = first; i < last; ++i) {
      order_network(i);
      busy |= networks_[i].step < last_step_;
    }
    const i64 replays = i64(replays_.size()) - first_replay;
    if (busy) team_orders_.push_back({Job::go_on, first, last - first, first_replay, replays, 0});
  }

  // Its teams cannot wait for each other, so a round is either trials or replays.
  void plan_large(i64 index) {
    NetworkStep& own = networks_[index];
    if (own.finishing && !own.reports.empty()) own.restart(own.step);
    const i64 first_replay = i64(replays_.size());
    do order_network(index);
    while (own.cut && i64(replays_.size()) == first_replay);
    share_out(Job::replay, index, first_replay, i64(replays_.size()));
    if (i64(replays_.size()) > first_replay) return;
    if (own.begun && steps_whole() && !own.finishing) {
      own.finishing = true;
      return share_out(Job::finish, index, batch_.network[index].first_slot,
                       end_slot(batch_, index));
    }
    if (own.begun) {
      team_orders_.push_back({Job::close, index, 1, 0, 0, own.step});
      own.restart(own.step + 1);
      // The next trials read the delayed spikes that closing launches, and what a commit or a
      // measurement changes.
      if (batch_.max_delayed || steps_whole() || measurement_due(batch_.clock, own.step)) return;
    }
    if (own.step == last_step_) return;
    share_out(Job::trial, index, batch_.network[index].first_slot, end_slot(batch_, index));
    own.begun = true;
  }

  void share_out(Job job, i64 network, i64 first, i64 end) {
    const i64 share = job == Job::replay ? replays_in_a_team : trials_in_a_team;
    for (; first < end; first += share) {
      team_orders_.push_back(
          {job, network, 1, first, std::min(share, end - first), networks_[network].step});
    }
  }

  // One round of the correction: bring the list of spikes up to date, and have every neuron whose
  // pulses differ from those it last got take the step again.
  void order_network(i64 index) {
    NetworkStep& own = networks_[index];
    NetworkOrder& order = network_orders_[index] = {own.step, Standing::clear, 0, 0};
    if (!own.begun) return;
    stamp_ = ++own.plans;
    apply_reports(own);
    const Extent extent = choose_spikes_to_send(own);
    mark_changed_targets(own, extent);
    order.standing = own.cut ? Standing::waiting : Standing::complete;
    order.first_accepted = i64(listed_.size());
    if (!own.cut) list_certain_spikes(own);
    list_replays(own, extent.sent, extent.certain);
    order.accepted = i64(listed_.size()) - order.first_accepted;
    remember_what_was_sent(own, extent);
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
    stale_.clear();
    const i64 sent = count_pulses(own.held, certain, own.sent.empty());
    own.cut = sent < i64(own.held.size());
    return {agreed, certain, sent};
  }

  // A neuron that is replayed reports again what is not sent, so that is withdrawn.
  void mark_changed_targets(NetworkStep& own, const Extent& extent) {
    if (!own.sent.empty()) {
      each_difference(own.sent, own.held, extent.agreed, extent.sent, [&](const Listed& spike) {
        each_reached(spike, [&](i64 reached, double) { mark_stale(reached); });
      });
    }
    withdraw(own, extent.sent,
             [&](const Listed& spike) { return slots_[spike.slot].stale_in == stamp_; });
  }

  void list_certain_spikes(const NetworkStep& own) {
    for (const Listed& pulse : own.certain) {
      if (!pulse.entry || steps_whole()) list(own, pulse);
    }
  }

  static void remember_what_was_sent(NetworkStep& own, const Extent& extent) {
    const auto first = own.held.begin(), uncertain = first + extent.certain;
    own.certain.insert(own.certain.end(), first, uncertain);
    own.sent.assign(uncertain, first + extent.sent);
    own.held.erase(first, uncertain);
  }

  void apply_reports(NetworkStep& own) {
    const auto by_slot = [](const auto& a, const auto& b) { return a.slot < b.slot; };
    if (!own.held.empty()) std::sort(own.reports.begin(), own.reports.end(), by_slot);
    const auto withdrawn = [&](const Listed& spike) {
      const auto found = std::lower_bound(own.reports.begin(), own.reports.end(), spike, by_slot);
      return found != own.reports.end() && found->slot == spike.slot &&
             spike.time > found->kept_until;
    };
    withdraw(own, 0, withdrawn);
    for (const Reported& report : own.reports) {
      if (report.time == never) continue;
      const Pulse pulse(batch_.network[slots_[report.slot].network], {report.slot, report.time});
      own.held.push_back({report.time, report.slot, report.cause, pulse.type, 0, report.number});
      hold_delayed(own, report.slot, {report.time, 0}, pulse.next_entry, report.number);
    }
    own.reports.clear();
    put_in_order(own.held, [&](const Listed& spike) { own.withdrawn[spike.report] = true; });
    if (batch_.max_delayed) withdraw(own, 0, [](const Listed&) { return false; });
  }

  // Returns how many spikes to list, having counted their pulses for each neuron. A neuron is
  // stale if a certain spike reaches it, or any when all are new.
  i64 count_pulses(const std::vector<Listed>& spikes, i64 certain, bool all_new) {
    i32 most = 0;
    const auto count = [&](const Listed& spike, bool stale) {
      each_reached(spike, [&](i64 reached, double) {
        Slot& slot = slots_[reached];
        slot.pulses = (slot.counted_in == stamp_ ? slot.pulses : 0) + 1;
        slot.counted_in = stamp_;
        most = std::max(most, slot.pulses);
        if (stale) mark_stale(reached);
      });
    };
    i64 listed = certain;
    while (listed < i64(spikes.size()) && most < max_uncertain_pulses)
      count(spikes[listed++], all_new);
    for (i64 i = 0; i < certain; ++i) count(spikes[i], true);
    return listed;
  }

  void mark_stale(i64 slot) {
    if (slots_[slot].stale_in != stamp_) stale_.push_back(slot);
    slots_[slot].stale_in = stamp_;
  }

  void list_replays(const NetworkStep& own, i64 count, i64 certain) {
    i64 arrivals = i64(arrivals_.size());
    for (const i64 stale : stale_) {
      Slot& slot = slots_[stale];
      slot.replay = i32(replays_.size());
      Replay& task = replays_.emplace_back();
      task.slot = stale, task.first = arrivals, task.begun = slot.saved_in == own.restarts;
      slot.saved_in = own.restarts;
      if (slot.counted_in == stamp_) arrivals += slot.pulses;
    }
    arrivals_.resize(arrivals);
    for (i64 i = 0; i < count; ++i) {
      each_reached(own.held[i], [&](i64 reached, double size) {
        if (slots_[reached].stale_in != stamp_) return;
        Replay& task = replays_[slots_[reached].replay];
        Arrival& arrival = arrivals_[task.first + task.count++];
        arrival.spike = i64(listed_.size()), arrival.size = size;
        task.certain += i < certain;
      });
      list(own, own.held[i]);
    }
  }

  void list(const NetworkStep& own, const Listed& pulse) {
    listed_.push_back(pulse);
    listed_.back().report = i64(shifts_.size());
    const auto shifts = own.shifts.begin() + pulse.report * batch_.vectors;
    if (batch_.vectors) shifts_.insert(shifts_.end(), shifts, shifts + batch_.vectors);
  }

  static constexpr i64 trials_in_a_team = 512, replays_in_a_team = 128;

  const Batch batch_;
  const std::vector<i64> teams_;
  std::vector<NetworkStep> networks_;
  std::vector<Slot> slots_;
  std::vector<i64> stale_;
  unsigned stamp_ = 0;
  i64 last_step_ = 0;
  u64 reported_ = 0;
  std::vector<TeamOrder> team_orders_;
  std::vector<NetworkOrder> network_orders_;
  std::vector<Listed> listed_;
  std::vector<Replay> replays_;
  std::vector<Arrival> arrivals_;
  std::vector<i64> shifts_;
};

}  // namespace hh
