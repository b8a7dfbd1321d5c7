// The extension module that is built once for each instruction set. Separate modules keep the
// linker from sharing an inline function between a wider and a narrower set.
#include "../core/graph.h"
#include "../core/lockstep.h"
#include "binding.h"
#include "fused.h"
#include "probe.h"

namespace hh {
namespace {

// The entry points of cuda/kernels.cu, with the same names and arguments after `tasks`.
void bind_kernels(nb::module_& module) {
  module.def("fused", [](int method, bool inhibition, i64, nb::bytes record, i64 first, i64 last) {
    const auto batch = record_from<Batch>(record);
    const nb::gil_scoped_release unlocked;
    with_kind(method, inhibition,
              [&](auto kind) { FusedScheduler<decltype(kind)>(batch).run(first, last); });
  });

  const auto bind_lockstep = [&](const char* name, auto body) {
    module.def(name, [=](int method, bool inhibition, i64 tasks, nb::bytes record, nb::bytes orders,
                         i64 step) {
      const auto batch = record_from<Batch>(record);
      const auto round = record_from<Round>(orders);
      const nb::gil_scoped_release unlocked;
      with_kind(method, inhibition, [&](auto kind) {
        for (i64 task = 0; task < tasks; ++task) body(kind, batch, round, step, task);
      });
    });
  };
  bind_lockstep("trial", [](auto kind, const Batch& batch, const Round& round, i64 step, i64 slot) {
    lockstep_trial<decltype(kind)>(batch, round, step, slot);
  });
  bind_lockstep("correct", [](auto kind, const Batch& batch, const Round& round, i64 step, i64 i) {
    lockstep_correct<decltype(kind)>(batch, round, step, i, Alone());
  });
  bind_lockstep("measure", [](auto kind, const Batch& batch, const Round&, i64 step, i64 network) {
    measure<decltype(kind)>(batch, network, step, Alone());
  });
}

// Both take rows of (I, m, h, n) at threshold, and overwrite them with (v, m, h, n) at the reset.
void bind_library(nb::module_& module) {
  module.def("integrate_spikes", [](nb::bytes constants, Array<double> rows) {
    const Model model = model_from(constants);
    const nb::gil_scoped_release unlocked;
    auto* x = reinterpret_cast<Membrane<double>*>(rows.data());
    const i64 count = i64(rows.shape(0));
    for (i64 first = 0; first < count; first += Wide::lanes) {
      i64 offsets[Wide::lanes];
      for (int lane = 0; lane < Wide::lanes; ++lane) {
        offsets[lane] = 4 * std::min(first + lane, count - 1);
      }
      const auto column = [&](int i) { return Wide::gather(rows.data() + i, offsets); };
      const Membrane<Wide> reset =
          integrate_spike(model, column(0), column(1), column(2), column(3));
      for (int lane = 0; lane < Wide::lanes && first + lane < count; ++lane) {
        x[first + lane] = {reset.v[lane], reset.m[lane], reset.h[lane], reset.n[lane]};
      }
    }
  });
  module.def("look_up", [](nb::bytes constants, nb::bytes library, Array<double> rows) {
    const Model model = model_from(constants);
    const auto table = record_from<Library>(library);
    auto* x = reinterpret_cast<Membrane<double>*>(rows.data());
    for (std::size_t i = 0; i < rows.shape(0); ++i) reset_after_spike(model, table, x[i].v, x[i]);
  });
}

void bind_graphs(nb::module_& module) {
  // Fills as much of `affected` as fits, and all of `row_start`.
  module.def(
      "random_graph",
      [](u64 key, double probability, const Array<i64>& row_start, const Array<i32>& affected) {
        const i64 neurons = i64(row_start.size()) - 1, room = i64(affected.size());
        i64 size = 0;
        const auto add = [&](i64 neuron) {
          if (size < room) affected.data()[size] = i32(neuron);
          ++size;
        };
        for (i64 pre = 0; pre < neurons; ++pre) {
          row_start.data()[pre] = size;
          add(pre);
          random_targets(key, neurons, probability, pre, add);
        }
        row_start.data()[neurons] = size;
      },
      WithoutGil());
  module.def(
      "scale_lognormally",
      [](u64 key, double sigma, const Array<const i64>& row_start, const Array<const i32>& affected,
         const Array<double>& weights) {
        for (i64 pre = 0; pre + 1 < i64(row_start.size()); ++pre) {
          for (i64 i = row_start.data()[pre]; i < row_start.data()[pre + 1]; ++i) {
            weights.data()[i] *= lognormal_weight(key, pre, affected.data()[i], sigma);
          }
        }
      },
      WithoutGil());
}

}  // namespace

NB_MODULE(HH_MODULE, module) {
  module.attr("LANES") = native::lanes;
  bind_kernels(module);
  bind_library(module);
  bind_graphs(module);
  bind_probes(module);
}

}  // namespace hh
