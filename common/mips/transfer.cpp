#include "common/mips/transfer.h"

namespace mipstream {
namespace {

// By Newton's method, which falls steadily from above until it is there. `value` is in (0, 1].
double root(double value, int degree) {
  for (double guess = std::sqrt(std::sqrt(std::sqrt(value)));;) {
    double power = 1;
    for (int factor = 1; factor < degree; ++factor) power *= guess;
    const double next = ((degree - 1) * guess + value / power) / degree;
    if (next >= guess) return guess;
    guess = next;
  }
}

}  // namespace

double srgb_to_linear(double coded) {
  if (coded <= 0.04045) return coded / 12.92;
  const double base = std::min(1.0, (coded + 0.055) / 1.055);
  const double fifth = root(base, 5);
  return base * base * fifth * fifth;
}

double linear_to_srgb(double linear) {
  if (linear <= 0.0031308) return linear * 12.92;
  const double twelfth = std::sqrt(root(linear, 6));
  return 1.055 * twelfth * twelfth * twelfth * twelfth * twelfth - 0.055;
}

const Srgb16& Srgb16::tables() {
  static const Srgb16 made;
  return made;
}

Srgb16::Srgb16() {
  for (size_t code = 0; code < linear_.size(); ++code) {
    linear_[code] = static_cast<float>(srgb_to_linear(static_cast<double>(code) / 65535));
  }
  for (size_t step = 0; step < codes_.size(); ++step) {
    const double place = std::min(1.0, static_cast<double>(step) / kSteps);
    codes_[step] = static_cast<float>(65535 * linear_to_srgb(place * place));
  }
}

}  // namespace mipstream
