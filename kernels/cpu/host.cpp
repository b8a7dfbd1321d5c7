// What runs on any CPU of its architecture.
#include "../core/number.h"
#include "entry.h"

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
