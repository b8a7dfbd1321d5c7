// The extension module that runs on any CPU: layouts, set-up and the choice of instruction set.
#include <nanobind/stl/map.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "../core/measure/measure.h"
#include "../core/team.h"
#include "binding.h"
#include "layout.h"

namespace hh {
namespace {

// Fastest first.
std::vector<std::string> instruction_sets() {
  std::vector<std::string> names;
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl")) {
      names.push_back("avx512");
    }
    names.push_back("avx2");
  }
#endif
#if defined(__aarch64__)
  names.push_back("neon");
#else
  names.push_back("baseline");
#endif
  return names;
}

// Draw the first inputs, perturb the orbits, and take the measurements of time 0.
template <class K>
void start(const Batch& batch) {
  for (i64 slot = 0; slot < batch.slots; ++slot) {
    const Cell cell = batch.cell(slot);
    cell[row_poisson_ms] = cell[row_poisson_interval] == never ? never : poisson_wait(cell, 0.0);
    const i64 orbit = i64(cell[row_orbit]) % batch.orbits_per_network;
    if (orbit > 0) perturb<K>(cell, orbit);
  }
  for (i64 i = 0; i < batch.networks; ++i) measure<K>(batch, i, 0, Alone());
}

}  // namespace

NB_MODULE(host, module) {
  module.attr("NEVER") = never;
  module.attr("HEALTHY") = healthy;
  module.attr("VOLTAGE_LIMIT") = voltage_limit;
  module.attr("GROUP_SIZE") = group_size;
  module.attr("STATE_ROWS") = int(state_rows);
  module.attr("SLOT_ROWS") = int(slot_rows);
  module.def("record_layouts", record_layouts);
  module.def("row_numbers", row_numbers);
  module.def("instruction_sets", instruction_sets);

  module.def("make_model", [](nb::bytes constants) {
    const Model model = model_from(constants);
    return nb::bytes(&model, sizeof model);
  });
  module.def("starting_state", [] {
    const Membrane<double> x = steady_state(starting_voltage);
    return std::tuple(x.v, x.m, x.h, x.n);
  });
  module.def("start", [](int method, bool inhibition, nb::bytes record) {
    const auto batch = record_from<Batch>(record);
    const nb::gil_scoped_release unlocked;
    with_kind(method, inhibition, [&](auto kind) { start<decltype(kind)>(batch); });
  });
  module.def("measurement_due", [](nb::bytes clock, i64 step) {
    return measurement_due(record_from<Clock>(clock), step);
  });

  // Rows of (v, m, h, n, g_excitatory, g_inhibitory) give rows of (intrinsic, input).
  module.def("currents", [](nb::bytes constants, double injected, Array<const double> states,
                            Array<double> currents) {
    const Model model = model_from(constants);
    for (std::size_t i = 0; i < states.shape(0); ++i) {
      const double* x = states.data() + 6 * i;
      const Synapse<double> synapse[2] = {{x[4], 0}, {x[5], 0}};
      currents.data()[2 * i] = intrinsic_current(model, {x[0], x[1], x[2], x[3]});
      currents.data()[2 * i + 1] = input_current(model, x[0], injected, synapse);
    }
  });
}

}  // namespace hh
