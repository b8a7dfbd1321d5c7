// The core's primitives, one at a time and in this instruction set's vectors, for the tests.
#include <string>
#include <vector>

#include "../core/cell_types/classic.h"
#include "../core/methods/etd4rk.h"
#include "../core/random.h"
#include "../core/spike_time.h"
#include "entry.h"
#include "pack.h"

namespace hh {

using Probe = Pack<Element, 1>;

inline std::vector<Probe> evaluate(const std::string& name, const std::vector<Probe>& x) {
  if (name == "exp") return {exponential(x.at(0))};
  if (name == "log") return {logarithm(x.at(0))};
  if (name == "sine") return {sine_of_turns(x.at(0))};
  if (name == "phi") {
    const Phi<Probe> f = phi(x.at(0));
    return {f.p0, f.p1, f.p2, f.p3};
  }
  if (name == "phi_difference") {
    const Phi<Probe> d = phi_difference(x.at(0), x.at(1), phi(x.at(0)));
    return {d.p0, d.p1, d.p2, d.p3};
  }
  if (name == "etd_weights") {
    const EtdWeights<Probe> w = etd_weights(x.at(0), x.at(1));
    return {w.half_decay, w.half_gain, w.g0, w.g1, w.g2};
  }
  if (name == "rates") {
    const double p[cell_types::classic::derived_constants] = {};
    const Probe zero = 0.0;
    const auto k = slope<cell_types::classic, Probe>(p, {x.at(0), zero, zero, zero}, {zero, zero});
    return {k.forcing[1],    k.relaxation[1], k.forcing[2],
            k.relaxation[2], k.forcing[3],    k.relaxation[3]};
  }
  if (name == "hermite_root") {
    return {Cubic<Probe>(x.at(0), x.at(1), x.at(2), x.at(3)).root(x.at(0) < 0.0)};
  }
#if !HH_SINGLE
  if (name == "philox") {
    const auto word = [&](int i) { return to_integer(x.at(i)); };
    const auto w =
        philox(Words<Bits<Probe>>{word(0), word(1), word(2), word(3)}, word(4) ^ (word(5) << 32));
    return {to_number(w.a), to_number(w.b), to_number(w.c), to_number(w.d)};
  }
#endif
  return {};
}

// Independent multiply-adds and nothing else. Returns how many lanes' worth were done.
HH_ENTRY double saturate_fma(i64 repeats) {
  constexpr int chains = 12;
  Probe sum[chains];
  for (int i = 0; i < chains; ++i) sum[i] = double(repeats + i);
  for (i64 r = 0; r < repeats; ++r) {
#pragma GCC unroll 12
    for (Probe& chain : sum) chain = mul_add(chain, 0.999, 0.5);
  }
  int finished = 0;
  for (const Probe& chain : sum) finished += any(chain > 0.0);
  return double(repeats) * finished * Probe::lanes;
}

// Overwrites the arguments with the results, and returns how many there are.
HH_ENTRY i64 probe(const char* name, double* values, i64 arguments) {
  i64 results = 0;
  for (const Probe& value : evaluate(name, {values, values + arguments})) {
    values[results++] = value[Probe::lanes - 1];
  }
  return results;
}

}  // namespace hh
