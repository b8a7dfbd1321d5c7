// What runs on any CPU of its architecture: the choice of instruction set, and the spike ordering.
#define HH_ANY_KIND
#include <new>

#include "entry.h"
#include "spike_ordering.h"

using hh::i64;

// Null if memory runs out.
HH_ENTRY hh::SpikeOrdering* new_ordering(const hh::Batch* batch, const i64* teams, i64 count) {
  try {
    return new hh::SpikeOrdering(*batch, teams, count);
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
}

HH_ENTRY void delete_ordering(hh::SpikeOrdering* ordering) { delete ordering; }

HH_ENTRY void begin_steps(hh::SpikeOrdering* ordering, i64 step, i64 last_step) {
  ordering->begin(step, last_step);
}

// Returns the number of teams, or -1 if memory runs out.
HH_ENTRY i64 plan_round(hh::SpikeOrdering* ordering, const i64* reports, const hh::u64* reported,
                        const hh::Progress* progress) {
  try {
    return ordering->plan(reports, *reported, progress);
  } catch (const std::bad_alloc&) {
    return -1;
  }
}

HH_ENTRY i64 write_orders(const hh::SpikeOrdering* ordering, char* out, i64 room) {
  return ordering->write(out, room);
}

// Fastest first.
HH_ENTRY const char* instruction_sets() {
#if defined(__x86_64__)
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return "baseline";
  const bool widest = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                      __builtin_cpu_supports("avx512vl");
  return widest ? "avx512 avx2 baseline" : "avx2 baseline";
#elif defined(__aarch64__)
  return "neon";
#else
  return "baseline";
#endif
}
