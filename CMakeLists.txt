cmake_minimum_required(VERSION 3.20)
project(gpulin LANGUAGES CXX)

option(GPULIN_WERROR "Treat compiler warnings as errors" OFF)
set(GPULIN_SANITIZE "" CACHE STRING "A value for -fsanitize=")

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_FLAGS_RELEASE "-O3")

# kernels/core/portable.h says why contraction is off.
add_compile_options(-fno-fast-math -ffp-contract=off -fno-math-errno -fno-strict-aliasing)
# A switch over an enum has no default, so that a forgotten case does not compile.
add_compile_options(-Wall -Wextra -Werror=switch -Wno-psabi)
# GCC 12.2 vectorizes `s += im * im; s += re * re` into a sum that counts one part twice.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-fno-tree-loop-vectorize>)
if(GPULIN_WERROR)
  add_compile_options(-Werror)
endif()
if(GPULIN_SANITIZE)
  add_compile_options(-O1 -fsanitize=${GPULIN_SANITIZE} -fno-sanitize-recover=all)
  # On the instrumented kernels, GCC's analysis of pointers alone takes over 20 minutes.
  add_compile_options($<$<CXX_COMPILER_ID:GNU>:-fno-tree-pta>)
  add_link_options(-fsanitize=${GPULIN_SANITIZE})
endif()

find_package(Python REQUIRED COMPONENTS Interpreter)
execute_process(
  COMMAND "${Python_EXECUTABLE}" -c
          "import importlib.util as u; print(u.find_spec('jaxlib').submodule_search_locations[0])"
  OUTPUT_VARIABLE JAXLIB_DIR OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
find_package(Threads REQUIRED)

add_library(gpulin_host MODULE kernels/cpu/handler.cc kernels/cpu/hierarchy.cc
                               kernels/cpu/partition.cc kernels/cpu/rays.cc
                               kernels/cpu/schedule.cc)
target_include_directories(gpulin_host SYSTEM PRIVATE "${JAXLIB_DIR}/include")
target_link_libraries(gpulin_host PRIVATE Threads::Threads)
set_target_properties(gpulin_host PROPERTIES PREFIX "lib" SUFFIX ".so")

function(add_build name)
  cmake_parse_arguments(BUILD "" "" "SOURCES;FLAGS" ${ARGN})
  list(TRANSFORM BUILD_SOURCES PREPEND kernels/cpu/)
  add_library(${name} OBJECT ${BUILD_SOURCES})
  target_compile_definitions(${name} PRIVATE GPULIN_NAMESPACE=gpulin_${name})
  target_compile_options(${name} PRIVATE ${BUILD_FLAGS})
  target_link_libraries(gpulin_host PRIVATE ${name})
endfunction()

set(LANE_SOURCES pencil.cc matrix.cc roots.cc refine.cc rescue.cc real.cc spline.cc curves.cc
                 points.cc)
add_build(single SOURCES pencil.cc lapack.cc catalogue.cc FLAGS -DGPULIN_SINGLE)
add_build(baseline SOURCES ${LANE_SOURCES})
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT GPULIN_SANITIZE)
  # Otherwise GCC copies a struct of vectors in halves, and each later load of a whole one stalls.
  include(CheckCXXCompilerFlag)
  check_cxx_compiler_flag(-mmove-max=256 GPULIN_HAS_MOVE_MAX)
  if(GPULIN_HAS_MOVE_MAX)
    set(WHOLE_MOVES -mmove-max=256 -mstore-max=256)
  endif()
  add_build(avx2 SOURCES ${LANE_SOURCES} FLAGS -mavx2 -mfma ${WHOLE_MOVES})
  add_build(avx512 SOURCES ${LANE_SOURCES}
            FLAGS -mavx2 -mfma -mavx512f -mavx512dq -mavx512vl -mavx512bw)
  target_compile_definitions(gpulin_host PRIVATE GPULIN_X86_BUILDS)
endif()

install(TARGETS gpulin_host LIBRARY DESTINATION gpulin)
install(DIRECTORY kernels/ DESTINATION gpulin/kernels PATTERN cpu EXCLUDE)
