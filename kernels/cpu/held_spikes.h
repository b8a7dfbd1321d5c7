// The spikes that the host holds for one network's present step.
#pragma once
#include <algorithm>
#include <vector>

#include "ties.h"

namespace hh {

struct HeldSpikes {
  struct Reported : Report {
    i64 number;
  };

  const Network* network;
  i64 step = 0;
  bool begun = false;
  bool cut = false;        // the last round was sent only some of the spikes
  bool finishing = false;  // the last round took the whole step of a large network
  // Those that can no longer change, the others, and those of the others that the device has.
  std::vector<Listed> certain, held, sent;
  std::vector<Reported> reports;
  // For each report of the step: the bits of its shifts, and whether its spike is withdrawn.
  std::vector<i64> shifts;
  std::vector<char> withdrawn;

  // With room for most steps, so that the networks' lists lie in their order.
  explicit HeldSpikes(const Network& own) : network(&own) {
    withdrawn.reserve(24), reports.reserve(4), held.reserve(4), sent.reserve(4);
  }

  void restart(i64 next_step) {
    step = next_step, begun = cut = finishing = false;
    certain.clear(), held.clear(), sent.clear(), reports.clear(), shifts.clear(), withdrawn.clear();
  }

  void take_in(const Batch& batch, const Report& report, const i64* own_shifts) {
    const i64 number = i64(withdrawn.size());
    withdrawn.push_back(false);
    if (report.cause < nobody) {
      hold_delayed(batch, report.slot, {report.time, report.kept_until}, nobody - report.cause,
                   number);
    } else {
      reports.push_back({report, number});
    }
    if (batch.vectors) shifts.insert(shifts.end(), own_shifts, own_shifts + batch.vectors);
    begun = true;
  }

  // The held spikes from `first` on for which `goes` holds, and with them their delayed pulses.
  template <class Goes>
  void withdraw(i64 first, Goes goes) {
    const auto gone = [&](const Listed& pulse) {
      if (!pulse.entry && goes(pulse)) withdrawn[pulse.report] = true;
      return bool(withdrawn[pulse.report]);
    };
    held.erase(std::remove_if(held.begin() + first, held.end(), gone), held.end());
  }

  // Replace the spikes of each neuron that has reported, and put all in order.
  void apply_reports(const Batch& batch) {
    if (!held.empty()) withdraw_replaced();
    for (const Reported& report : reports) {
      if (report.time == never) continue;
      const Pulse pulse(*network, {report.slot, report.time});
      held.push_back({report.time, report.slot, report.cause, pulse.type, 0, report.number});
      hold_delayed(batch, report.slot, {report.time, 0}, pulse.next_entry, report.number);
    }
    reports.clear();
    put_in_order(held, [&](const Listed& spike) { withdrawn[spike.report] = true; });
    if (batch.max_delayed) withdraw(0, [](const Listed&) { return false; });
  }

  // The device has got the first `count`, of which the first `now_certain` are.
  void remember_sent(i64 now_certain, i64 count) {
    const auto first = held.begin(), uncertain = first + now_certain;
    sent.assign(uncertain, first + count);
    if (now_certain == 0) return;
    certain.insert(certain.end(), first, uncertain);
    held.erase(first, uncertain);
  }

 private:
  void withdraw_replaced() {
    const auto by_slot = [](const auto& a, const auto& b) { return a.slot < b.slot; };
    std::sort(reports.begin(), reports.end(), by_slot);
    withdraw(0, [&](const Listed& spike) {
      const auto found = std::lower_bound(reports.begin(), reports.end(), spike, by_slot);
      return found != reports.end() && found->slot == spike.slot && spike.time > found->kept_until;
    });
  }

  // The pulses that a spike has in this step, from that of `entry` on.
  void hold_delayed(const Batch& batch, i64 slot, const Origin& origin, i64 entry, i64 report) {
    while (entry) {
      const Pulse pulse = delayed_pulse(batch, *network, step, slot, origin, entry);
      if (pulse.spike.time == never) return;
      held.push_back({pulse.spike.time, slot, nobody, pulse.type, i32(entry), report});
      entry = pulse.next_entry;
    }
  }
};

}  // namespace hh
