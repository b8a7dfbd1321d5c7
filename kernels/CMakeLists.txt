cmake_minimum_required(VERSION 3.18)
project(hhgpu LANGUAGES CXX)

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "hhgpu needs GCC or Clang for their vector extensions. On Windows, use WSL.")
endif()
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter)

# A package of its own, so that a checkout's hhgpu/ never hides what was built.
set(package _hhgpu_kernels)
set(built ${CMAKE_BINARY_DIR}/built)

# Xcode's own compiler finds no header unless it is told the SDK, as CMake would tell it.
set(environment CXX=${CMAKE_CXX_COMPILER} PYTHONPATH=${CMAKE_SOURCE_DIR}/..)
if(CMAKE_OSX_SYSROOT)
  list(APPEND environment SDKROOT=${CMAKE_OSX_SYSROOT})
endif()

# The usual kinds are built as any other is at run time: same code, sources and options.
add_custom_target(prebuild ALL
  COMMAND ${CMAKE_COMMAND} -E env ${environment}
          ${Python_EXECUTABLE} -B -m hhgpu.kernels.prebuild ${CMAKE_SOURCE_DIR} ${built}
  VERBATIM)

install(DIRECTORY ${built} DESTINATION ${package})
install(DIRECTORY core cpu cuda DESTINATION ${package}/kernels)
install(DIRECTORY ../sweeps DESTINATION ${package} FILES_MATCHING PATTERN "*.toml")
file(WRITE ${CMAKE_BINARY_DIR}/__init__.py "\"\"\"The kernels and data files of hhgpu.\"\"\"\n")
install(FILES ${CMAKE_BINARY_DIR}/__init__.py DESTINATION ${package})
