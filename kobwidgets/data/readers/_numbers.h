/* From a field's digits to the number that Python's int or float gives. Anything but the plainest form is refused. */

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#if !PY_LITTLE_ENDIAN || (FLT_EVAL_METHOD != 0 && FLT_EVAL_METHOD != 16) || defined(__FAST_MATH__)
#error "The scanner needs little-endian words and exactly rounded doubles. The package works without it."
#endif

#ifdef _MSC_VER
#include <intrin.h>
static inline int lowest_bit(uint64_t word) {
    unsigned long bit;
    _BitScanForward64(&bit, word);
    return (int)bit;
}
#else
#define lowest_bit __builtin_ctzll
#endif

#define EACH(byte) (UINT64_C(0x0101010101010101) * (byte))
#define HIDDEN_BIT (UINT64_C(1) << 52)
/* Larger numbers are identifiers, as in values/text.py. */
#define MOST_DIGITS 15

typedef struct {
    const unsigned char *bytes;
    size_t size;
} Text;

static uint64_t TENS[20], FIVES[23];
static double EXACT_TENS[23];

static void fill_powers(void) {
    for (int power = 0; power < 23; power++) {
        FIVES[power] = power ? 5 * FIVES[power - 1] : 1;
        EXACT_TENS[power] = ldexp((double)FIVES[power], power);
        if (power < 20) TENS[power] = FIVES[power] << power;
    }
}

/* Past the end of the text, every byte is a line end. */
static inline int byte_at(Text text, size_t at) { return at < text.size ? text.bytes[at] : '\n'; }

/* Eight bytes, in which each digit has become its value. */
static inline uint64_t digits_at(Text text, size_t at) {
    uint64_t word = EACH('\n');
    if (at + 8 <= text.size)
        memcpy(&word, text.bytes + at, 8);
    else
        for (size_t end = text.size; end > at; end--) word = word << 8 | text.bytes[end - 1];
    return word ^ EACH('0');
}

/* The high bit of the first byte that is no digit, and perhaps of later ones. */
static inline uint64_t non_digits(uint64_t word) { return ((word + EACH(0x80 - 10)) | word) & EACH(0x80); }

/* The number that eight digits spell. Neighbours join in pairs, then fours, then all eight. */
static inline uint64_t joined(uint64_t word) {
    word = (word * (1 + (10 << 8)) >> 8) & UINT64_C(0x00FF00FF00FF00FF);
    word = (word * (1 + (100 << 16)) >> 16) & UINT64_C(0x0000FFFF0000FFFF);
    return word * (1 + (UINT64_C(10000) << 32)) >> 32;
}

/* Append a run of digits to `value`, and return its end. Past 19 digits, `value` is UINT64_MAX. */
static inline size_t read_digits(Text text, size_t at, uint64_t *value) {
    int count;
    do {
        uint64_t word = digits_at(text, at), others = non_digits(word);
        if (!(count = others ? lowest_bit(others) / 8 : 8)) break;
        *value = *value < TENS[19 - count] ? *value * TENS[count] + joined(word << (64 - 8 * count)) : UINT64_MAX;
        at += count;
    } while (count == 8);
    return at;
}

/* Digits without a leading zero, which would mark a code. */
static inline bool read_natural(Text text, size_t start, size_t end, int64_t *number) {
    size_t length = end - start;
    uint64_t value = 0;
    if (length >= 1 && length <= 8) {
        uint64_t word = digits_at(text, start) << (64 - 8 * length);
        if (non_digits(word)) return false;
        value = joined(word);
    } else if (length < 1 || length > MOST_DIGITS || read_digits(text, start, &value) != end)
        return false;
    *number = (int64_t)value;
    return (value | 1) >= TENS[length - 1];
}

static inline bool read_integer(Text text, size_t start, size_t end, int64_t *number) {
    if (read_natural(text, start, end, number)) return true;
    if (byte_at(text, start) != '-' || !read_natural(text, start + 1, end, number)) return false;
    *number = -*number;
    return true;
}

/* The double nearest to digits / 10^decimals, or NaN if that takes more than 64 bits to find. */
static inline double quotient(uint64_t digits, int64_t decimals) {
    if (decimals < 0 || decimals > 22 || digits == UINT64_MAX) return NAN;
    double guess = (double)digits / EXACT_TENS[decimals];
    /* Both terms are exact, so the one rounding is the right one (Clinger 1990). */
    if (digits <= 2 * HIDDEN_BIT) return guess;
    /* Otherwise the guess is up to two steps off. In such steps, the true value is mantissa + rest / unit. That rest
       is small, so it is right although both products wrap around. The unit is odd, so there is no tie. */
    uint64_t bits;
    memcpy(&bits, &guess, 8);
    uint64_t mantissa = (bits & (HIDDEN_BIT - 1)) | HIDDEN_BIT;
    int64_t shift = 1075 - (int64_t)(bits >> 52) - decimals, unit = (int64_t)FIVES[decimals];
    /* Beside a power of two, the steps differ in size. */
    if (shift < 0 || shift > 63 || mantissa < HIDDEN_BIT + 4 || mantissa > 2 * HIDDEN_BIT - 4) return NAN;
    int64_t twice_rest = 2 * (int64_t)((digits << shift) - mantissa * (uint64_t)unit);
    bits += (twice_rest > unit) + (twice_rest > 3 * unit) - (twice_rest < -unit) - (twice_rest < -3 * unit);
    memcpy(&guess, &bits, 8);
    return guess;
}

/* The same by the C library, from the digits' text. It never sees the point, whose meaning depends on the locale. */
static double slow_quotient(Text text, size_t start, size_t end, int64_t decimals) {
    char written[80];
    size_t length = 0;
    if (end - start > 60) return NAN;
    for (size_t at = start; at < end; at++)
        if (byte_at(text, at) != '.') written[length++] = (char)byte_at(text, at);
    snprintf(written + length, sizeof written - length, "e%d", (int)-decimals);
    return strtod(written, NULL);
}

/* Digits and a point that fill no more than one word, as most amounts do. Anything else gives NaN. */
static inline double short_float(uint64_t word, size_t length) {
    word <<= 64 - 8 * length;
    int point = lowest_bit(non_digits(word) | UINT64_C(1) << 63) - 7;
    uint64_t before = word & ((UINT64_C(1) << point) - 1), digits = before << 8 | (word >> point >> 8 << 8 << point);
    if ((word >> point & 0xFF) != ('.' ^ '0') || non_digits(digits)) return NAN;
    return (double)(int64_t)joined(digits) / EXACT_TENS[7 - point / 8];
}

static inline bool read_float(Text text, size_t start, size_t end, double *number) {
    bool is_negative = byte_at(text, start) == '-';
    size_t first = start + is_negative, length = end - first;
    if (length >= 2 && length <= 8) {
        *number = short_float(digits_at(text, first), length) * (1 - 2 * is_negative);
        if (!isnan(*number)) return true;
    }
    uint64_t digits = 0, exponent = 0;
    size_t point = read_digits(text, first, &digits), last = point;
    if (byte_at(text, point) == '.') last = read_digits(text, point + 1, &digits);
    int64_t decimals = (int64_t)(last - point) - (last > point);
    if (point == first && !decimals) return false;
    if (last != end) {
        int sign = byte_at(text, last + 1);
        size_t from = last + 1 + (sign == '-' || sign == '+');
        if ((byte_at(text, last) | 0x20) != 'e' || from >= end) return false;
        if (read_digits(text, from, &exponent) != end || exponent > 999) return false;
        decimals += sign == '-' ? (int64_t)exponent : -(int64_t)exponent;
    }
    double value = quotient(digits, decimals);
    if (isnan(value)) value = slow_quotient(text, first, last, decimals);
    *number = value * (1 - 2 * is_negative);
    return value < EXACT_TENS[MOST_DIGITS];
}
