// A race detector. GCC's -fsanitize=thread calls it on every load and store of the kernels.
//
// Two accesses of one launch race if one writes, not both are atomic, and they come from different
// blocks, or from different threads of a block with no barrier between them.
#include "races.h"

#include <dlfcn.h>

#include <array>
#include <cstdint>
#include <set>
#include <string>
#include <unordered_map>

extern "C" char __bss_start[], _end[];

namespace races {

Turn turn;

namespace {

struct Access {
  unsigned block, thread, barriers;
  bool atomic;
  const void* code;  // null for none
};

// Of one word. A write must be held against the last read, and the last by any other reader.
struct History {
  unsigned launch;
  Access write, read, read_by_other_block, read_by_other_thread;
};

constexpr std::uintptr_t words_in_a_page = 256;
std::unordered_map<std::uintptr_t, std::array<History, words_in_a_page>> pages[2];
std::set<std::pair<const void*, const void*>> reported;
std::string report;

std::string place_of(const void* code) {
  Dl_info library;
  dladdr(code, &library);
  return std::to_string(std::uintptr_t(code) - std::uintptr_t(library.dli_fbase) - 1);
}

// Shared memory is each block's own, although here all blocks use the same variables.
void compare(const Access& before, const Access& now, bool shared) {
  if (!before.code || (before.atomic && now.atomic)) return;
  const bool same_block = before.block == now.block;
  if (same_block ? before.thread == now.thread || before.barriers != now.barriers : shared) return;
  if (!reported.emplace(before.code, now.code).second) return;
  report += (same_block ? "threads " : "blocks ") + place_of(before.code) + " " +
            place_of(now.code) + "\n";
}

void note(const void* address, unsigned long size, bool writes, bool atomic, const void* code) {
  const char* const first = static_cast<const char*>(address);
  if (!turn.stack || (first >= turn.stack && first < turn.stack_end)) return;
  const bool shared = first >= __bss_start && first < _end;
  const std::uintptr_t word_bytes = shared ? 2 : 4, at = std::uintptr_t(first);
  const Access now = {turn.block, turn.thread, turn.barriers, atomic, code};
  for (std::uintptr_t word = at / word_bytes; word * word_bytes < at + size; ++word) {
    History& history = pages[shared][word / words_in_a_page][word % words_in_a_page];
    if (history.launch != turn.launch) history = {turn.launch, {}, {}, {}, {}};
    compare(history.write, now, shared);
    if (writes) {
      compare(history.read, now, shared);
      compare(history.read_by_other_block, now, shared);
      compare(history.read_by_other_thread, now, shared);
      history.write = now;
      continue;
    }
    if (history.read.code && history.read.block != now.block) {
      history.read_by_other_block = history.read;
    } else if (history.read.code && history.read.thread != now.thread) {
      history.read_by_other_thread = history.read;
    }
    history.read = now;
  }
}

}  // namespace

void note_atomic(const void* address, unsigned long size) {
  note(address, size, true, true, __builtin_return_address(0));
}

#define HOOK(name, parameters, size, writes)                         \
  extern "C" void __tsan_##name parameters {                         \
    note(address, size, writes, false, __builtin_return_address(0)); \
  }
#define HOOKS(size)                                        \
  HOOK(read##size, (void* address), size, false)           \
  HOOK(write##size, (void* address), size, true)           \
  HOOK(unaligned_read##size, (void* address), size, false) \
  HOOK(unaligned_write##size, (void* address), size, true)

HOOKS(1)
HOOKS(2)
HOOKS(4)
HOOKS(8)
HOOKS(16)
HOOK(read_range, (void* address, unsigned long size), size, false)
HOOK(write_range, (void* address, unsigned long size), size, true)

extern "C" void __tsan_init() {}
extern "C" void __tsan_vptr_update(void*, void*) {}

// A line for each race since the last call: between whom, and the two places in the library.
extern "C" const char* take_races() {
  static std::string taken;
  taken.swap(report);
  report.clear(), reported.clear();
  for (auto& each : pages) each.clear();
  return taken.c_str();
}

}  // namespace races
