// CuPy flushes single-precision denormals to 0, so the CPU does so too while a kernel runs.
#pragma once
#include "../core/features.h"
#include "../core/number.h"

namespace hh {

class FlushDenormals {
 public:
  FlushDenormals() { set(before_ | flush); }
  ~FlushDenormals() { set(before_); }

 private:
#if HH_SINGLE && defined(__x86_64__)
  static constexpr u64 flush = 0x8040;
  static u64 get() { return __builtin_ia32_stmxcsr(); }
  static void set(u64 mode) { __builtin_ia32_ldmxcsr(unsigned(mode)); }
#elif HH_SINGLE && defined(__aarch64__)
  static constexpr u64 flush = 1 << 24;
  static u64 get() {
    u64 mode;
    asm volatile("mrs %0, fpcr" : "=r"(mode));
    return mode;
  }
  static void set(u64 mode) { asm volatile("msr fpcr, %0" : : "r"(mode) : "memory"); }
#else
  static_assert(!in_single, "single precision needs an x86-64 or Arm CPU");
  static constexpr u64 flush = 0;
  static u64 get() { return 0; }
  static void set(u64) {}
#endif
  const u64 before_ = get();
};

}  // namespace hh
