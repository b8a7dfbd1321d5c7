// CUDA's threads on a CPU, for the stand-in driver.
//
// Each thread is a fibre that runs until its next barrier. Threads and blocks take their turns in
// a chosen order, so code that lacks a barrier gives different results in different orders.
#pragma once
#include <math.h>
#include <setjmp.h>
#include <ucontext.h>

#include <algorithm>
#include <cstdio>
#include <cstring>
#include <functional>
#include <numeric>
#include <random>
#include <tuple>
#include <utility>
#include <vector>

#include "races.h"

#define UNWATCHED __attribute__((no_sanitize("thread"), noinline))
#if !defined(__SANITIZE_THREAD__)
inline races::Turn races::turn;
inline void races::note_atomic(const void*, unsigned long) {}
#endif

#define __CUDACC__
#define __global__
#define __device__
#define __forceinline__ inline
#define __shared__ static
#define __launch_bounds__(...)
#define __syncthreads() standin::barrier(__LINE__, false)
#define __syncthreads_or(vote) standin::barrier(__LINE__, vote)

static struct {
  unsigned x;
} threadIdx, blockIdx, blockDim;

template <class T>
UNWATCHED T atomicAdd(T* address, T value) {
  races::note_atomic(address, sizeof value);
  const T before = *address;
  *address += value;
  return before;
}

template <class T>
UNWATCHED T atomicMin(T* address, T value) {
  races::note_atomic(address, sizeof value);
  const T before = *address;
  if (value < before) *address = value;
  return before;
}

namespace standin {

template <class T>
T read(const void* address) {
  T value;
  std::memcpy(&value, address, sizeof value);
  return value;
}

enum Order : int { forward, backward, shuffled };
constexpr int exited = -1;
constexpr std::size_t stack_bytes = 1 << 17;

// A fibre starts through ucontext, and then switches by longjmp, which needs no system call.
struct Fibre {
  jmp_buf place;
  int waits_at = 0;  // the line of its barrier
  std::vector<char> stack;
};

using Body = std::function<void()>;
static std::vector<Fibre> fibres(1024);
static jmp_buf scheduler;
static const Body* body;
static bool votes, verdict;
static std::mt19937 shuffler(0);

UNWATCHED static void begin_turn() {
  const char* const stack = fibres[threadIdx.x].stack.data();
  races::turn.block = blockIdx.x, races::turn.thread = threadIdx.x;
  races::turn.stack_end = stack + stack_bytes, races::turn.stack = stack;
}

UNWATCHED static bool barrier(int line, bool vote) {
  races::turn.stack = races::turn.stack_end = nullptr;
  votes |= vote;
  fibres[threadIdx.x].waits_at = line;
  if (!_setjmp(fibres[threadIdx.x].place)) _longjmp(scheduler, 1);
  begin_turn();
  return verdict;
}

static void run_threads() {
  begin_turn();
  for (;;) {
    (*body)();
    barrier(exited, false);
  }
}

__attribute__((noinline)) static void resume(Fibre& fibre) {
  if (_setjmp(scheduler)) return;
  if (!fibre.stack.empty()) _longjmp(fibre.place, 1);
  fibre.stack.resize(stack_bytes);
  static ucontext_t start;
  getcontext(&start);
  start.uc_stack = {fibre.stack.data(), 0, stack_bytes};
  makecontext(&start, run_threads, 0);
  setcontext(&start);
}

static std::vector<unsigned> turns(unsigned count, Order order) {
  std::vector<unsigned> all(count);
  std::iota(all.begin(), all.end(), 0);
  if (order == backward) std::reverse(all.begin(), all.end());
  if (order == shuffled) std::shuffle(all.begin(), all.end(), shuffler);
  return all;
}

// Aborts if the threads do not all meet at the same barrier, which could hang a GPU.
static void run_block(Order order) {
  do {
    votes = false;
    ++races::turn.barriers;
    for (const unsigned thread : turns(blockDim.x, order)) {
      threadIdx.x = thread;
      resume(fibres[thread]);
    }
    verdict = votes;
    for (unsigned thread = 0; thread < blockDim.x; ++thread) {
      if (fibres[thread].waits_at == fibres[0].waits_at) continue;
      std::fputs("the threads of a block did not meet at one barrier\n", stderr);
      std::abort();
    }
  } while (fibres[0].waits_at != exited);
}

// Copies the arguments at once, as the driver does, for a launch that runs later.
template <class... Arguments>
Body* bind(void (*kernel)(Arguments...), void** addresses) {
  const std::tuple<Arguments...> values{read<Arguments>(*addresses++)...};
  return new Body([=] { std::apply(kernel, values); });
}

extern "C" void run_launch(const Body* launch, unsigned blocks, unsigned threads, Order order) {
  body = launch;
  ++races::turn.launch;
  blockDim.x = threads;
#if HH_SINGLE  // as the option -ftz=true does
  const unsigned mode = __builtin_ia32_stmxcsr();
  __builtin_ia32_ldmxcsr(mode | 0x8040);
#endif
  for (const unsigned block : turns(blocks, order)) {
    blockIdx.x = block;
    run_block(order);
  }
#if HH_SINGLE
  __builtin_ia32_ldmxcsr(mode);
#endif
  delete launch;
}

}  // namespace standin

static int __popcll(unsigned long long a) { return __builtin_popcountll(a); }
static long long __double_as_longlong(double a) { return standin::read<long long>(&a); }
static double __longlong_as_double(long long a) { return standin::read<double>(&a); }

#define STANDIN_EXPORT(kernel) \
  extern "C" void* bind_##kernel(void** addresses) { return standin::bind(kernel, addresses); }
