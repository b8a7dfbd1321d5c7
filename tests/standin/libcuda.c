/* The entry points of libcuda.so.1 that CuPy needs. driver.py fills in those that do work. */
#include <stdint.h>
#include <string.h>

int (*on_load)(void** module, const char* path);
int (*on_function)(void** function, void* module, const char* name);
int (*on_launch)(void* function, unsigned blocks, unsigned threads, void* stream, void** arguments);
int (*on_context)(void** context);

enum { success = 0, invalid_value = 1 };

int cuModuleLoad(void** module, const char* path) { return on_load(module, path); }
int cuCtxGetCurrent(void** context) { return on_context(context); }
int cuModuleUnload(void* module) { return success; }

int cuModuleGetFunction(void** function, void* module, const char* name) {
  return on_function(function, module, name);
}

int cuLaunchKernel(void* function, unsigned grid_x, unsigned grid_y, unsigned grid_z,
                   unsigned block_x, unsigned block_y, unsigned block_z, unsigned shared_bytes,
                   void* stream, void** arguments, void** extra) {
  if (grid_y * grid_z * block_y * block_z != 1 || shared_bytes) return invalid_value;
  return on_launch(function, grid_x, block_x, stream, arguments);
}

int cuGetErrorName(int status, const char** text) { return *text = "STAND_IN_ERROR", success; }
int cuGetErrorString(int status, const char** text) { return *text = "see stderr", success; }

int cuGetProcAddress_v2(const char* name, void** found, int version, uint64_t flags, int* missing) {
#define OFFER(function) \
  if (strcmp(name, #function) == 0) *found = (void*)function
  *found = 0;
  OFFER(cuModuleLoad);
  OFFER(cuCtxGetCurrent);
  OFFER(cuModuleUnload);
  OFFER(cuModuleGetFunction);
  OFFER(cuLaunchKernel);
  OFFER(cuGetErrorName);
  OFFER(cuGetErrorString);
  if (missing) *missing = !*found;
  return success;
}
