// The compiler's layout of the records in core/batch.h, from which Python makes its NumPy types.
#pragma once
#include <cstddef>
#include <map>
#include <string>
#include <tuple>
#include <type_traits>
#include <vector>

#include "../core/lockstep.h"

namespace hh {

// Name, offset, size, and a NumPy type code or the name of a record; no code means opaque bytes.
using Field = std::tuple<std::string, std::size_t, std::size_t, std::string>;
using Record = std::pair<std::size_t, std::vector<Field>>;

template <class Member>
const char* type_name() {
  using T = std::remove_all_extents_t<Member>;
  if (std::is_same_v<T, double>) return "f8";
  if (std::is_same_v<T, i64>) return "i8";
  if (std::is_same_v<T, u64> || std::is_pointer_v<T>) return "u8";
  if (std::is_same_v<T, Axis>) return "Axis";
  if (std::is_same_v<T, Library>) return "Library";
  if (std::is_same_v<T, Clock>) return "Clock";
  if (std::is_same_v<T, BinnedCount>) return "BinnedCount";
  return "";
}

inline std::map<std::string, Record> record_layouts() {
  std::map<std::string, Record> records;
#define F(name) Field(#name, offsetof(R, name), sizeof(R::name), type_name<decltype(R::name)>())
#define RECORD(Name, ...)                        \
  {                                              \
    using R = Name;                              \
    records[#Name] = {sizeof(R), {__VA_ARGS__}}; \
  }
  RECORD(Constants, F(capacitance), F(v_na), F(v_k), F(v_leak), F(g_na), F(g_k), F(g_leak),
         F(v_excitatory), F(rise_ms), F(decay_ms), F(v_inhibitory), F(inhibitory_rise_ms),
         F(inhibitory_decay_ms), F(threshold), F(stiff_period_ms), F(dt_ms), F(stiff_dt_ms));
  RECORD(Axis, F(first), F(spacing), F(nodes));
  RECORD(Library, F(current), F(m), F(h), F(n), F(resets), F(stencil));
  RECORD(Clock, F(dt_ms), F(last_dt_ms), F(transient_ms), F(duration_ms), F(steps),
         F(transient_steps), F(renormalise_every), F(trace_every), F(trace_first), F(trace_last),
         F(synchrony_bins));
  RECORD(Network, F(model), F(library), F(first_slot), F(neurons), F(first_inhibitory),
         F(first_train), F(strength), F(row_start), F(affected), F(weights), F(traced),
         F(traced_count), F(first_traced));
  RECORD(BinnedCount, F(bin), F(in_bin), F(squares));
  RECORD(Train, F(spikes), F(last_ms), F(interval_mean), F(interval_scatter), F(binned));
  RECORD(Tally, F(diverged_step), F(library_lookups), F(library_misses), F(binned), F(block_spikes),
         F(renormalised_step), F(postponed), F(intervals), F(block_ms));
  RECORD(Growth, F(block_log), F(saturated), F(sunk));
  RECORD(Spike, F(slot), F(time));
  RECORD(Counters, F(spikes), F(candidates), F(any_diverged));
  RECORD(Round, F(starts), F(spikes), F(candidates), F(reported));
  RECORD(Batch, F(clock), F(order), F(networks), F(slots), F(orbits_per_network), F(has_events),
         F(separation), F(cells), F(network), F(events), F(trains), F(tallies), F(growth),
         F(counters), F(spikes), F(traces), F(traced_count), F(first_sample));
#undef RECORD
#undef F
  return records;
}

inline std::map<std::string, int> row_numbers() {
#define ROW(name)     \
  {                   \
    #name, row_##name \
  }
  return {ROW(v),
          ROW(m),
          ROW(h),
          ROW(n),
          ROW(stiff_end),
          ROW(g_excitatory),
          ROW(h_excitatory),
          ROW(g_inhibitory),
          ROW(h_inhibitory),
          ROW(time),
          ROW(poisson_ms),
          ROW(poisson_count),
          ROW(event_ms),
          ROW(event_count),
          ROW(spike),
          ROW(calls),
          ROW(current),
          ROW(input_strength),
          ROW(poisson_interval),
          ROW(key),
          ROW(neuron),
          ROW(first_event),
          ROW(orbit)};
#undef ROW
}

}  // namespace hh
