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

TARGET static inline void NAME(add_four)(size_t n, const double *const *rows, const double *y,
                                         double *out) {
    const PACK y0 = SPLAT(y[0]), y1 = SPLAT(y[1]), y2 = SPLAT(y[2]), y3 = SPLAT(y[3]);
    const double *r0 = rows[0], *r1 = rows[1], *r2 = rows[2], *r3 = rows[3];
    for (size_t j = 0; j < n; j += WIDTH) {
        const PACK sum = FMA(y1, LOAD(r1 + j), FMA(y0, LOAD(r0 + j), LOAD(out + j)));
        STORE(out + j, FMA(y3, LOAD(r3 + j), FMA(y2, LOAD(r2 + j), sum)));
    }
}

TARGET static void NAME(transposed_times)(size_t rows, size_t columns, size_t stride,
                                          const double *a, const double *y, double *out) {
    const size_t n = ipg_padded(columns);
    size_t i = 0;
    for (size_t j = 0; j < n; j++) out[j] = 0.0;
    for (; i + 4 <= rows; i += 4) {
        const double *row = a + i * stride;
        const double *four[4] = {row, row + stride, row + 2 * stride, row + 3 * stride};
        NAME(add_four)(n, four, y + i, out);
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

TARGET static void NAME(subtract_rows)(size_t count, const int *chosen, size_t columns,
                                       size_t stride, const double *a, const double *y, double *out) {
    const size_t n = ipg_padded(columns);
    size_t k = 0;
    for (; k + 4 <= count; k += 4) {
        const double *rows[4];
        const double factors[4] = {-y[k], -y[k + 1], -y[k + 2], -y[k + 3]};
        for (size_t i = 0; i < 4; i++) rows[i] = a + (size_t)chosen[k + i] * stride;
        NAME(add_four)(n, rows, factors, out);
    }
    for (; k < count; k++) NAME(axpy)(n, -y[k], a + (size_t)chosen[k] * stride, out);
}

static const ipg_vector_kernels NAME(kernels) = {
    LABEL, NAME(dot), NAME(axpy), NAME(times), NAME(transposed_times), NAME(subtract_outer),
    NAME(subtract_rows)};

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
