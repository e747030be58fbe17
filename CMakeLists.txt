cmake_minimum_required(VERSION 3.20...4.0)
project(bidopt LANGUAGES CXX)

option(BIDOPT_OPENMP "Use OpenMP if the compiler has it" ON)
option(BIDOPT_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
option(BIDOPT_WERROR "Treat compiler warnings as errors" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# Link-time optimisation could move AVX code from a kernel into the baseline.
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)

set(PYBIND11_FINDPYTHON ON)
find_package(pybind11 CONFIG REQUIRED)

add_library(common INTERFACE)
target_include_directories(common INTERFACE cpp)
if(MSVC)
  target_compile_options(common INTERFACE /W3 /bigobj $<$<BOOL:${BIDOPT_WERROR}>:/WX>)
else()
  # Neither math flag changes a result. They let branch-free code be vectorised.
  target_compile_options(common INTERFACE -Wall -Wextra -Wshadow -fno-math-errno -fno-trapping-math -fopenmp-simd
                                          $<$<BOOL:${BIDOPT_WERROR}>:-Werror>)
endif()
if(BIDOPT_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  target_compile_options(common INTERFACE ${sanitizers} -O1 -g1 -fno-omit-frame-pointer)
  target_link_options(common INTERFACE ${sanitizers})
endif()

file(GLOB sources CONFIGURE_DEPENDS cpp/*/*.cpp)
list(FILTER sources EXCLUDE REGEX "cpp/kernels/[^/]*$")
pybind11_add_module(_core ${sources})
target_link_libraries(_core PRIVATE common)

# The bindings only convert arguments, but pybind11 makes each file slow to compile, so they are built as one.
file(GLOB bindings cpp/bindings/*.cpp)
set_source_files_properties(${bindings} PROPERTIES UNITY_GROUP bindings)
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
if(NOT MSVC)
  set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/_core.dir/Unity/unity_bindings_cxx.cxx
                              PROPERTIES COMPILE_OPTIONS $<IF:$<BOOL:${BIDOPT_SANITIZE}>,-O0,-O1>)
endif()

# One copy of the kernels for each instruction set. cpp/runtime/dispatch.cpp chooses among them at run time.
function(add_kernels name width)
  file(GLOB kernels CONFIGURE_DEPENDS cpp/kernels/*.cpp)
  add_library(kernels_${name} OBJECT ${kernels})
  target_compile_definitions(kernels_${name} PRIVATE BIDOPT_TARGET=${name} BIDOPT_WIDTH=${width})
  target_compile_options(kernels_${name} PRIVATE ${ARGN})
  target_link_libraries(kernels_${name} PRIVATE common)
  target_link_libraries(_core PRIVATE kernels_${name})
endfunction()

include(CheckCXXSourceCompiles)
check_cxx_source_compiles("
#if !(defined(__x86_64__) || defined(_M_X64)) || defined(_M_ARM64EC)
#error
#endif
int main() {}" BIDOPT_X86)

add_kernels(baseline 2)
if(BIDOPT_X86)
  target_compile_definitions(_core PRIVATE BIDOPT_X86)
  if(MSVC)
    add_kernels(avx2 4 /arch:AVX2)
    add_kernels(avx512 8 /arch:AVX512)
  else()
    add_kernels(avx2 4 -mavx2 -mfma -ffp-contract=fast)
    add_kernels(avx512 8 -mavx512f -mavx512dq -mavx512vl -mfma -mprefer-vector-width=512 -ffp-contract=fast)
  endif()
endif()

if(BIDOPT_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    target_link_libraries(_core PRIVATE OpenMP::OpenMP_CXX)
  else()
    message(WARNING "OpenMP was not found, so bidopt will use one thread.")
  endif()
endif()
find_package(Threads REQUIRED)
target_link_libraries(_core PRIVATE Threads::Threads)

install(TARGETS _core LIBRARY DESTINATION bidopt)
