// What runs on any CPU of its architecture: the choice of instruction set, and the referee.
#include <new>

#include "entry.h"
#include "referee.h"

using hh::i64;

// Null if memory runs out.
HH_ENTRY hh::Referee* new_referee(const hh::Batch* batch, const i64* teams, i64 count) {
  try {
    return new hh::Referee(*batch, teams, count);
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
}

HH_ENTRY void delete_referee(hh::Referee* referee) { delete referee; }

HH_ENTRY void begin_steps(hh::Referee* referee, i64 step, i64 last_step) {
  referee->begin(step, last_step);
}

// Returns the number of teams, or -1 if memory runs out.
HH_ENTRY i64 plan_round(hh::Referee* referee, const i64* reports, const hh::Counters* counters,
                        const i64* steps) {
  try {
    return referee->plan(reports, counters->reports, steps);
  } catch (const std::bad_alloc&) {
    return -1;
  }
}

HH_ENTRY i64 write_orders(const hh::Referee* referee, char* out, i64 room) {
  return referee->write(out, room);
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
