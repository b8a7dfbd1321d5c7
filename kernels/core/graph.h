// Random graphs and weights. They use our own generator and logarithm, so that a seed gives the
// same graph on every machine and with every NumPy.
#pragma once
#include "random.h"

namespace hh {

// Visit the targets of `pre` in rising order: each other neuron, with the given probability.
// The gaps between targets are geometric, so the cost follows the edges and not the pairs.
template <class Visit>
HH_INLINE void random_targets(u64 key, i64 neurons, double probability, i64 pre, Visit visit) {
  if (1 - probability == 1) return;
  const double gap_scale = probability < 1 ? 1 / logarithm(1 - probability) : 0;
  for (i64 other = 0, draw = 0;; ++other, ++draw) {
    if (probability < 1) {
      const double gap = gap_scale * logarithm(uniform(key, Purpose::graph, u64(pre), u64(draw)));
      other += i64(min(gap, double(neurons)));
    }
    if (other >= neurons - 1) return;
    visit(other < pre ? other : other + 1);
  }
}

// Visit `count` different sources of `post`, by Floyd's sampling. No entry of `taken` may hold
// post.
template <class Visit>
HH_INLINE void random_sources(u64 key, i64 neurons, i64 count, i64 post, i32* taken, Visit visit) {
  for (i64 last = neurons - 1 - count; last < neurons - 1; ++last) {
    i64 other = i64(uniform(key, Purpose::sources, u64(post), u64(last)) * double(last + 1));
    if (other > last || taken[other] == post) other = last;
    taken[other] = i32(post);
    visit(other < post ? other : other + 1);
  }
}

// Log-normal with mean 1; sigma is the standard deviation of the logarithm.
HH_INLINE double lognormal_weight(u64 key, i64 pre, i64 post, double sigma) {
  return exponential(sigma * (normal(key, Purpose::weight, u64(pre), u64(post)) - 0.5 * sigma));
}

}  // namespace hh
