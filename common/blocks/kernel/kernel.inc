// What the real-time block encoders have in common.
//
// Each encoder is written once, in the subset that C++ and GLSL share, so that its SIMD and GPU
// forms cannot drift apart. A Lane is one block's value: an int, or a vector of 16-bit lanes. So
// every value that is compared, shifted right or divided fits 16 signed bits, and branches depend
// on constants or any_lane() alone.
//
// The includer defines Lane and Mask; KERNEL and OUTLINED for functions; IN and INOUT for their
// parameters; UNROLL, UNROLL_ON_CPU and ROLLED for loops; min, max, abs, and:
//   texel(t, i, c)      channel c of texel i of a block, whose type is Texels
//   set_texel(t, i, c, v)   changes it to v, of 0 to 255
//   half_texel(t, i, c)     the 16 bits of a half float, signed, in a block of those
//   pick(m, a, b)       m ? a : b
//   only_where(m, a)    m ? a : 0
//   both(m, n)          m && n
//   any_lane(m)         whether m holds for some block; only ever used to skip work
//   mul_q15(a, b)       (a * b + 2^14) >> 15
//   mul_high(a, b)      (a * b) >> 16
//   add_capped(a, b)    min(a + b, 32767)
//   divide(n, d)        n / d, for a constant n below 2^24 - d
//   mul_div(a, b, d)    a * b / d, towards zero and clamped to 16 bits, for |a * b| below 2^24 - d
//   byte_at(a, b, i)    byte i, from 0 to 7, of the constant words a and b

// clang-format off
#include "common/blocks/kernel/line_fit.inc"
#include "common/blocks/kernel/endpoints.inc"
#include "common/blocks/kernel/bits.inc"
// clang-format on
