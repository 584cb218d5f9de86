// The BC7 encoder for C++ and GLSL. It goes after common/blocks/kernel/kernel.inc.
// clang-format off
#include "common/blocks/bc7/kernel/partitions.inc"
KERNEL int partition_tag(int number) { return number | kSecondAnchors[number] << 6; }
#include "common/blocks/kernel/two_lines.inc"
#include "common/blocks/bc7/kernel/packing.inc"
#include "common/blocks/bc7/kernel/modes.inc"
// clang-format on
