// The BC7 encoder for C++ and GLSL. line_fit.inc says what the includer must define.
// clang-format off
#include "common/blocks/bc7/kernel/partitions.inc"
#include "common/blocks/bc7/kernel/line_fit.inc"
#include "common/blocks/bc7/kernel/endpoints.inc"
#include "common/blocks/bc7/kernel/packing.inc"
#include "common/blocks/bc7/kernel/modes.inc"
// clang-format on
