# SPDX-License-Identifier: GPL-3.0-or-later
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

# A fused multiply-add rounds differently, and results must not depend on the instruction set.
add_compile_options(-Wall -Wextra -ffp-contract=off -fno-math-errno)
# Complex products without the library call that recovers infinities.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)

# GCC otherwise puts a long sum off until all its terms are there, and spills them meanwhile.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-fno-tree-ter>)

# Highway marks its NEON code "+crypto", and GCC will not inline that into an implicit
# constructor that lacks the mark. No such instruction is used; scripts/test-aarch64 checks.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64")
    add_compile_options(-march=armv8-a+crypto)
endif()

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    set(ULBC_INTRINSICS <immintrin.h>) # worth precompiling
endif()

if(ENABLE_SANITIZERS)
    add_compile_options(-O1 -g1 -D_GLIBCXX_ASSERTIONS -fsanitize=address,undefined -fno-sanitize-recover=all)
    add_link_options(-fsanitize=address,undefined)
    # On a kernel's many small temporaries, these checks make the build several times as long.
    # AddressSanitizer still checks each access.
    set(ULBC_KERNEL_OPTIONS -fno-sanitize=null,alignment,pointer-overflow,vptr,object-size
        -fno-sanitize-address-use-after-scope)
elseif(ENABLE_THREAD_SANITIZER)
    # The kernels share nothing, so one instruction set is enough, and builds far sooner.
    add_compile_options(-O1 -g1 -DHWY_COMPILE_ONLY_STATIC -fsanitize=thread)
    add_link_options(-fsanitize=thread)
endif()
