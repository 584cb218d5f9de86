#pragma once

#include "common/metrics/error.h"

namespace mipstream {

// The structural similarity of two images of one size, 1 for equal ones: the mean over the
// metric's channels, and over every place where an 11×11 Gaussian window of deviation 1.5 fits. The
// window shrinks to a smaller image.
double ssim(Metric metric, ImageView original, ImageView copy);

}  // namespace mipstream
