// Does a compiler keep to IEEE arithmetic? Each line's answer is exact, and differs under one of
// the liberties that compilers take. The volatile numbers keep it from being known early.
#include "entry.h"

namespace {

volatile double one = 1, tiny = 0x1p-30, huge = 0x1.8p52, three = 3, zero = 0, least = 0x1p-1022;

#if defined(__x86_64__)
__attribute__((target("fma"), noinline)) double product_plus(double a, double b, double c) {
  return a * b + c;
}
bool can_fuse() { return __builtin_cpu_supports("fma"); }
#else
double product_plus(double a, double b, double c) { return a * b + c; }
bool can_fuse() { return true; }
#endif

unsigned long long bits_of(double value) {
  volatile double kept = value;
  const double read = kept;
  unsigned long long bits;
  __builtin_memcpy(&bits, &read, sizeof bits);
  return bits;
}

}  // namespace

// The first liberty that was taken, or an empty text.
HH_ENTRY const char* liberty_taken() {
  const double a = one, small = tiny, large = huge, nothing = zero, third = three;
  if (bits_of((small + large) - large) || bits_of((small + 0x1.8p52) - 0x1.8p52)) {
    return "reorders sums, or keeps them in a wider type";
  }
  if (can_fuse() && bits_of(product_plus(a + small, a - small, -a)))
    return "fuses products unasked";
  if (bits_of(third / 10) != bits_of(0.3)) return "divides by way of a reciprocal";
  const double undefined = nothing / zero;
  if (undefined == undefined || !(!(undefined < a) && !(undefined >= a))) return "ignores NaN";
  if (bits_of(-nothing + 0.0)) return "ignores the sign of zero";
  if (bits_of(least / 2) == 0) return "flushes small numbers to 0";
  return "";
}
