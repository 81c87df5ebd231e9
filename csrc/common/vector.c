#include "common/vector.h"

#include <stdlib.h>
#include <string.h>

#define NAME(f) portable_##f
#define LABEL "portable"
#define TARGET
#define WIDTH 1
#define PACK double
#define LOAD(p) (*(p))
#define STORE(p, v) (*(p) = (v))
#define SPLAT(x) (x)
#define FMA(a, b, c) ((a) * (b) + (c))
#define SUM(v) (v)
#include "common/vector_kernels.h"

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

__attribute__((target("avx2,fma"))) static inline double avx2_sum(__m256d v) {
    const __m128d half = _mm_add_pd(_mm256_castpd256_pd128(v), _mm256_extractf128_pd(v, 1));
    return _mm_cvtsd_f64(_mm_add_sd(half, _mm_unpackhi_pd(half, half)));
}

#define NAME(f) avx2_##f
#define LABEL "avx2"
#define TARGET __attribute__((target("avx2,fma")))
#define WIDTH 4
#define PACK __m256d
#define LOAD _mm256_loadu_pd
#define STORE _mm256_storeu_pd
#define SPLAT _mm256_set1_pd
#define FMA _mm256_fmadd_pd
#define SUM avx2_sum
#include "common/vector_kernels.h"

#define NAME(f) avx512_##f
#define LABEL "avx512"
#define TARGET __attribute__((target("avx512f")))
#define WIDTH 8
#define PACK __m512d
#define LOAD _mm512_loadu_pd
#define STORE _mm512_storeu_pd
#define SPLAT _mm512_set1_pd
#define FMA _mm512_fmadd_pd
#define SUM _mm512_reduce_add_pd
#include "common/vector_kernels.h"

/* AVX-512 lowers the clock of some processors for a while, which short vectors do not repay. */
#define LONG_ENOUGH 200

const ipg_vector_kernels *ipg_choose_kernels(size_t length) {
    const char *named = getenv("IPGFAST_SIMD");
    const int widest = named ? !strcmp(named, "avx512") : length >= LONG_ENOUGH;
    if (named && !strcmp(named, "portable")) return &portable_kernels;
    if (widest && __builtin_cpu_supports("avx512f")) return &avx512_kernels;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return &avx2_kernels;
    return &portable_kernels;
}

#else

const ipg_vector_kernels *ipg_choose_kernels(size_t length) {
    (void)length;
    return &portable_kernels;
}

#endif
