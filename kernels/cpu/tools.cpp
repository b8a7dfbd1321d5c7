// What the host computes outside a batch: graphs, the library's table, and currents for plots.
#include "../core/cell_types/classic.h"
#include "../core/graph.h"
#include "../core/methods/library.h"
#include "entry.h"
#include "pack.h"

namespace hh {

using Classic = cell_types::classic;

// Fills as much of `affected` as there is room for, and all of `row_start`.
HH_ENTRY void random_graph(u64 key, double probability, i64 sources, i64 neurons, i64* row_start,
                           i32* affected, i64 room) {
  i64 size = 0;
  const auto add = [&](i64 neuron) {
    if (size < room) affected[size] = i32(neuron);
    ++size;
  };
  for (i64 pre = 0; pre < sources; ++pre) {
    row_start[pre] = size;
    add(pre);
    random_targets(key, neurons, probability, pre, add);
  }
  row_start[sources] = size;
}

// `sources` is [post][count], and `taken` is scratch for each neuron that holds -1.
HH_ENTRY void draw_sources(u64 key, i64 neurons, i64 targets, i64 count, i32* sources, i32* taken) {
  for (i64 post = 0; post < targets; ++post) {
    random_sources(key, neurons, count, post, taken, [&](i64 pre) { *sources++ = i32(pre); });
  }
}

// A standard normal number for each neuron's current, or else its starting voltage.
HH_ENTRY void draw_spread(u64 key, i64 of_current, double* values, i64 neurons) {
  const Purpose purpose = of_current ? Purpose::current : Purpose::voltage;
  for (i64 i = 0; i < neurons; ++i) values[i] = normal(key, purpose, u64(i), 0);
}

HH_ENTRY void scale_lognormally(u64 key, double sigma, i64 neurons, const i64* row_start,
                                const i32* affected, double* weights) {
  for (i64 pre = 0; pre < neurons; ++pre) {
    for (i64 i = row_start[pre]; i < row_start[pre + 1]; ++i) {
      weights[i] *= lognormal_weight(key, pre, affected[i], sigma);
    }
  }
}

// This and the next take rows of (I, m, h, n) at threshold, and leave (v, m, h, n) at the reset.
HH_ENTRY void integrate_spikes(const Constants* constants, double* rows, i64 count) {
  Parameters params;
  derive_parameters<Classic>(*constants, params);
  for (i64 first = 0; first < count; first += Lanes::lanes) {
    i64 offsets[Lanes::lanes];
    for (int lane = 0; lane < Lanes::lanes; ++lane) {
      offsets[lane] = 4 * (first + lane < count ? first + lane : count - 1);
    }
    const auto column = [&](int i) { return Lanes::gather(rows + i, offsets); };
    const Tabled<Lanes> reset =
        integrate_spike<Classic>(params, column(0), {column(0), column(1), column(2), column(3)});
    HH_EACH(i, Classic::variables) reset[i].scatter(rows + i, offsets);
  }
}

HH_ENTRY void look_up(const Constants* constants, const Library* table, Tabled<double>* rows,
                      i64 count) {
  Parameters params;
  derive_parameters<Classic>(*constants, params);
  for (i64 i = 0; i < count; ++i) reset_after_spike<Classic>(params, *table, rows[i][0], rows[i]);
}

// Rows of (v, m, h, n) and the G of two synapse types give rows of (intrinsic, input).
HH_ENTRY void currents(const Constants* constants, double injected, const double* states,
                       double* results, i64 count) {
  Parameters params;
  derive_parameters<Classic>(*constants, params);
  for (i64 i = 0; i < count; ++i) {
    const double* x = states + 6 * i;
    const Synapse<double> synapse[2] = {{x[4], 0}, {x[5], 0}};
    results[2 * i] = slope<Classic>(params.neuron, Tabled<double>{x[0], x[1], x[2], x[3]},
                                    Classic::leak<double>(params.neuron))
                         .value[0] /
                     params.neuron[inverse_capacitance];
    results[2 * i + 1] = input_current(params, x[0], injected, synapse);
  }
}

}  // namespace hh
