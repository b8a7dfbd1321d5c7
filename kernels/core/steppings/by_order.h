// The one place that reads a batch's order. A kernel holds both steppings around one copy of
// `advance`, which is most of its code, so that an install serves both without a compiler.
#pragma once
#include "late.h"
#include "split.h"

namespace hh {

template <class Use>
HH_INLINE auto with_stepping(const Batch& batch, Use use) {
  if constexpr (steps_whole) {
    return use(steppings::Split());  // for the neurons that whole/timing.h times
  } else {
    return batch.order == 2 ? use(steppings::Late()) : use(steppings::Split());
  }
}

HH_INLINE bool splits(const Batch& batch) {
  return with_stepping(batch, [](auto stepping) HH_INLINED { return stepping.splits; });
}

}  // namespace hh
