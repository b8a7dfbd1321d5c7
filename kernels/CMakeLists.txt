cmake_minimum_required(VERSION 3.18)
project(hhgpu LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "hhgpu needs GCC or Clang for their vector extensions. On Windows, use WSL.")
endif()

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

# A package of its own, so that a checkout's hhgpu/ never hides the compiled modules.
set(package _hhgpu_kernels)

function(add_extension name source)
  nanobind_add_module(${name} NOMINSIZE NB_DOMAIN hhgpu ${source})
  target_compile_definitions(${name} PRIVATE HH_MODULE=${name})
  # Only an explicit mul_add may fuse: every back end has to round alike.
  target_compile_options(${name} PRIVATE -O2 -ffp-contract=off -fno-math-errno -Wall -Wno-psabi ${ARGN})
  install(TARGETS ${name} LIBRARY DESTINATION ${package})
endfunction()

add_extension(host cpu/host_module.cpp)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  add_extension(neon cpu/simd_module.cpp)
else()
  add_extension(baseline cpu/simd_module.cpp)
endif()
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(wide -mavx2 -mfma)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # Interleaves the independent chains of a step, which GCC on x86 does not do unasked.
    list(APPEND wide -fschedule-insns -fsched-pressure)
  endif()
  add_extension(avx2 cpu/simd_module.cpp ${wide})
  add_extension(avx512 cpu/simd_module.cpp ${wide} -mavx512f -mavx512dq -mavx512vl)
endif()

# NVRTC compiles these at run time.
install(DIRECTORY core cuda DESTINATION ${package}/kernels)
install(DIRECTORY ../sweeps DESTINATION ${package} FILES_MATCHING PATTERN "*.toml")
file(WRITE ${CMAKE_BINARY_DIR}/__init__.py "\"\"\"The compiled modules and data files of hhgpu.\"\"\"\n")
install(FILES ${CMAKE_BINARY_DIR}/__init__.py DESTINATION ${package})
