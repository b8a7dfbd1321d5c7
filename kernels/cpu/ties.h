// The order in which a scheduler that takes one spike at a time would accept a step's spikes.
#pragma once
#include <algorithm>
#include <map>
#include <vector>

#include "../core/orders.h"
#include "../core/pulse.h"

namespace hh {

inline bool operator==(const Listed& a, const Listed& b) {
  return a.time == b.time && a.slot == b.slot && a.cause == b.cause && a.entry == b.entry &&
         a.report == b.report;
}

// The end of the spikes that share the time of spikes[first].
inline i64 end_of_tie(const std::vector<Listed>& spikes, i64 first, i64 end) {
  i64 last = first;
  while (last < end && spikes[last].time == spikes[first].time) ++last;
  return last;
}

// By time, and among ties always the lowest slot whose cause has passed. A spike whose cause is
// gone is dropped, since two such could keep each other alive: `drop` is told of it.
template <class Drop>
void put_in_order(std::vector<Listed>& spikes, Drop drop) {
  if (spikes.size() == 1 && spikes[0].cause == nobody) return;
  const auto sooner = [](const Listed& a, const Listed& b) {
    if (a.time != b.time) return a.time < b.time;
    const i64 a_rank = a.slot + (a.entry ? delayed_rank : 0),
              b_rank = b.slot + (b.entry ? delayed_rank : 0);
    return a_rank < b_rank || (a_rank == b_rank && a.entry < b.entry);
  };
  std::sort(spikes.begin(), spikes.end(), sooner);
  const auto has_cause = [](const Listed& spike) { return spike.cause != nobody; };
  if (std::none_of(spikes.begin(), spikes.end(), has_cause)) return;

  std::vector<Listed> ordered;
  for (i64 first = 0, last; first < i64(spikes.size()); first = last) {
    last = end_of_tie(spikes, first, i64(spikes.size()));
    std::multimap<i64, Listed> by_cause, ready;
    for (; first < last && spikes[first].entry; ++first) ordered.push_back(spikes[first]);
    for (i64 i = first; i < last; ++i) by_cause.emplace(spikes[i].cause, spikes[i]);
    for (i64 passed = nobody;;) {
      for (auto [freed, end] = by_cause.equal_range(passed); freed != end; ++freed) {
        ready.emplace(freed->second.slot, freed->second);
      }
      by_cause.erase(passed);
      if (ready.empty()) break;
      ordered.push_back(ready.begin()->second);
      passed = ready.begin()->first;
      ready.erase(ready.begin());
    }
    for (const auto& orphan : by_cause) drop(orphan.second);
  }
  spikes = ordered;
}

// Once the first spikes are certain, nothing need wait for them any longer.
inline void forget_certain_causes(std::vector<Listed>& spikes, i64 certain) {
  if (certain == 0) return;
  const double time = spikes[certain - 1].time;
  std::vector<i64> passed;
  for (i64 i = certain - 1; i >= 0 && spikes[i].time == time; --i) {
    if (!spikes[i].entry) passed.push_back(spikes[i].slot);
  }
  for (i64 i = certain; i < i64(spikes.size()) && spikes[i].time == time; ++i) {
    if (std::count(passed.begin(), passed.end(), spikes[i].cause)) spikes[i].cause = nobody;
  }
}

// Visit the spikes of every time at which `before` and the first `count` of `after` differ. They
// agree up to `agreed`.
template <class Visit>
void each_difference(const std::vector<Listed>& before, const std::vector<Listed>& after,
                     i64 agreed, i64 count, Visit visit) {
  const i64 size = i64(before.size());
  for (i64 a = std::min(agreed, count), b = a; a < size || b < count;) {
    const double time = min(a < size ? before[a].time : never, b < count ? after[b].time : never);
    const i64 a_end = a < size && before[a].time == time ? end_of_tie(before, a, size) : a;
    const i64 b_end = b < count && after[b].time == time ? end_of_tie(after, b, count) : b;
    if (!std::equal(before.data() + a, before.data() + a_end, after.data() + b,
                    after.data() + b_end)) {
      std::for_each(before.data() + a, before.data() + a_end, visit);
      std::for_each(after.data() + b, after.data() + b_end, visit);
    }
    a = a_end, b = b_end;
  }
}

}  // namespace hh
