/* The kernels' bodies. vector.c includes this once for each instruction set, after defining:
 * NAME(f), LABEL, TARGET, WIDTH, PACK, LOAD(p), STORE(p, v), SPLAT(x), FMA(a, b, c), SUM(v). */

TARGET static double NAME(dot)(size_t n, const double *x, const double *y) {
    PACK s0 = SPLAT(0.0), s1 = s0, s2 = s0, s3 = s0;
    size_t j = 0;
    for (; j + 4 * WIDTH <= n; j += 4 * WIDTH) {
        s0 = FMA(LOAD(x + j), LOAD(y + j), s0);
        s1 = FMA(LOAD(x + j + WIDTH), LOAD(y + j + WIDTH), s1);
        s2 = FMA(LOAD(x + j + 2 * WIDTH), LOAD(y + j + 2 * WIDTH), s2);
        s3 = FMA(LOAD(x + j + 3 * WIDTH), LOAD(y + j + 3 * WIDTH), s3);
    }
    for (; j + WIDTH <= n; j += WIDTH) s0 = FMA(LOAD(x + j), LOAD(y + j), s0);
    double sum = SUM((s0 + s1) + (s2 + s3));
    for (; j < n; j++) sum += x[j] * y[j];
    return sum;
}

TARGET static void NAME(axpy)(size_t n, double factor, const double *x, double *y) {
    const PACK f = SPLAT(factor);
    size_t j = 0;
    for (; j + WIDTH <= n; j += WIDTH) STORE(y + j, FMA(f, LOAD(x + j), LOAD(y + j)));
    for (; j < n; j++) y[j] += factor * x[j];
}

TARGET static void NAME(times)(size_t rows, size_t columns, size_t stride, const double *a,
                               const double *x, double *out) {
    const size_t n = ipg_padded(columns);
    size_t i = 0;
    for (; i + 4 <= rows; i += 4) {
        const double *row = a + i * stride;
        PACK s0 = SPLAT(0.0), s1 = s0, s2 = s0, s3 = s0;
        for (size_t j = 0; j < n; j += WIDTH) {
            const PACK v = LOAD(x + j);
            s0 = FMA(LOAD(row + j), v, s0);
            s1 = FMA(LOAD(row + stride + j), v, s1);
            s2 = FMA(LOAD(row + 2 * stride + j), v, s2);
            s3 = FMA(LOAD(row + 3 * stride + j), v, s3);
        }
        out[i] = SUM(s0);
        out[i + 1] = SUM(s1);
        out[i + 2] = SUM(s2);
        out[i + 3] = SUM(s3);
    }
    for (; i < rows; i++) out[i] = NAME(dot)(n, a + i * stride, x);
}

TARGET static void NAME(transposed_times)(size_t rows, size_t columns, size_t stride,
                                          const double *a, const double *y, double *out) {
    const size_t n = ipg_padded(columns);
    size_t i = 0;
    for (size_t j = 0; j < n; j++) out[j] = 0.0;
    for (; i + 4 <= rows; i += 4) {
        if (y[i] == 0.0 && y[i + 1] == 0.0 && y[i + 2] == 0.0 && y[i + 3] == 0.0) continue;
        const double *row = a + i * stride;
        const PACK y0 = SPLAT(y[i]), y1 = SPLAT(y[i + 1]);
        const PACK y2 = SPLAT(y[i + 2]), y3 = SPLAT(y[i + 3]);
        for (size_t j = 0; j < n; j += WIDTH) {
            PACK sum = FMA(y0, LOAD(row + j), LOAD(out + j));
            sum = FMA(y1, LOAD(row + stride + j), sum);
            sum = FMA(y2, LOAD(row + 2 * stride + j), sum);
            STORE(out + j, FMA(y3, LOAD(row + 3 * stride + j), sum));
        }
    }
    for (; i < rows; i++) NAME(axpy)(n, y[i], a + i * stride, out);
    for (size_t j = columns; j < n; j++) out[j] = 0.0;
}

TARGET static void NAME(subtract_outer)(size_t rows, size_t columns, size_t stride, double *a,
                                        const double *y, const double *x) {
    const size_t n = ipg_padded(columns);
    for (size_t i = 0; i < rows; i++) {
        if (y[i] == 0.0) continue;
        double *row = a + i * stride;
        const PACK f = SPLAT(-y[i]);
        for (size_t j = 0; j < n; j += IPG_LANES)
            for (size_t k = j; k < j + IPG_LANES; k += WIDTH)
                STORE(row + k, FMA(f, LOAD(x + k), LOAD(row + k)));
    }
}

static const ipg_vector_kernels NAME(kernels) = {
    LABEL, NAME(dot), NAME(axpy), NAME(times), NAME(transposed_times), NAME(subtract_outer)};

#undef NAME
#undef LABEL
#undef TARGET
#undef WIDTH
#undef PACK
#undef LOAD
#undef STORE
#undef SPLAT
#undef FMA
#undef SUM
