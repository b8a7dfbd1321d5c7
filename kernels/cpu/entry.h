// Python calls the CPU's libraries through ctypes, which releases its lock.
#pragma once

#define HH_ENTRY extern "C" __attribute__((visibility("default")))
