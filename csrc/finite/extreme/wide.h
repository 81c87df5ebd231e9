/* Integers of `width` limbs in two's complement, the lowest limb first. Arithmetic wraps around. */
#ifndef IPG_WIDE_H
#define IPG_WIDE_H

#include <math.h>
#include <stdint.h>

#ifdef __SIZEOF_INT128__
typedef uint64_t ipg_limb;
__extension__ typedef unsigned __int128 ipg_limb_pair;
#else
typedef uint32_t ipg_limb;
typedef uint64_t ipg_limb_pair;
#endif

#define IPG_LIMB_BITS ((int)sizeof(ipg_limb) * 8)

/* All ones for a negative number, and otherwise zero. */
static inline ipg_limb ipg_wide_fill(const ipg_limb *a, int width) {
    return (ipg_limb)0 - (a[width - 1] >> (IPG_LIMB_BITS - 1));
}

static inline int ipg_wide_sign(const ipg_limb *a, int width) {
    if (ipg_wide_fill(a, width)) return -1;
    for (int k = 0; k < width; k++)
        if (a[k]) return 1;
    return 0;
}

/* The least b for which -2^b <= a < 2^b. */
static inline int ipg_wide_bits(const ipg_limb *a, int width) {
    const ipg_limb fill = ipg_wide_fill(a, width);
    int k = width - 1;
    while (k > 0 && a[k] == fill) k--;
    int bits = k * IPG_LIMB_BITS;
    for (ipg_limb top = a[k] ^ fill; top; top >>= 1) bits++;
    return bits;
}

/* About a / 2^shift. */
static inline double ipg_wide_double(const ipg_limb *a, int width, int shift) {
    const ipg_limb fill = ipg_wide_fill(a, width);
    int k = width - 1;
    while (k > 0 && a[k] == fill) k--;
    const double below = k ? ldexp((double)(a[k - 1] ^ fill), -IPG_LIMB_BITS) : (double)(fill & 1);
    const double size = ldexp((double)(a[k] ^ fill) + below, k * IPG_LIMB_BITS - shift);
    return fill ? -size : size;
}

/* a += b, or a -= b. */
static inline void ipg_wide_add(ipg_limb *a, const ipg_limb *b, int subtracts, int width) {
    ipg_limb_pair carry = subtracts != 0;
    for (int k = 0; k < width; k++, carry >>= IPG_LIMB_BITS) {
        carry += (ipg_limb_pair)a[k] + (ipg_limb)(subtracts ? ~b[k] : b[k]);
        a[k] = (ipg_limb)carry;
    }
}

static inline void ipg_wide_negate(ipg_limb *a, int width) {
    ipg_limb carry = 1;
    for (int k = 0; k < width; k++) {
        a[k] = ~a[k] + carry;
        carry &= !a[k];
    }
}

/* sum += a * b. The sum is neither of the others. */
static inline void ipg_wide_add_product(ipg_limb *sum, const ipg_limb *a, const ipg_limb *b,
                                        int width) {
    for (int i = 0; i < width; i++) {
        ipg_limb_pair carry = 0;
        for (int k = i; k < width; k++, carry >>= IPG_LIMB_BITS) {
            carry += (ipg_limb_pair)a[i] * b[k - i] + sum[k];
            sum[k] = (ipg_limb)carry;
        }
    }
}

/* to = a / 2^shift, rounded down. The two may be the same. */
static inline void ipg_wide_shift(ipg_limb *to, const ipg_limb *a, int shift, int width) {
    const ipg_limb fill = ipg_wide_fill(a, width);
    const int limbs = shift / IPG_LIMB_BITS, bits = shift % IPG_LIMB_BITS;
    for (int k = 0; k < width; k++) {
        const ipg_limb low = k + limbs < width ? a[k + limbs] : fill;
        const ipg_limb high = k + limbs + 1 < width ? a[k + limbs + 1] : fill;
        to[k] = (ipg_limb)(((ipg_limb_pair)high << IPG_LIMB_BITS | low) >> bits);
    }
}

/* How often 2 divides a, which is not zero. */
static inline int ipg_wide_twos(const ipg_limb *a) {
    int twos = 0;
    for (; !*a; a++) twos += IPG_LIMB_BITS;
    for (ipg_limb low = *a; !(low & 1); low >>= 1) twos++;
    return twos;
}

#endif
