// The real-time encoders, for this CPU. Each has a shader that gives the same bits.
#pragma once

#include "common/blocks/kernel/groups.h"

namespace mipstream::blocks {

// BC1, BC3, BC4 and BC5 read RGBA8, and BC6H reads RGBA16F.
GroupEncoder bc_encoder(Format format);
// ETC1, both kinds of ETC2 and both of EAC read RGBA8.
GroupEncoder etc_encoder(Format format);
// A thorough one tries every mode on every block, and more partitions.
GroupEncoder astc_encoder(bool thorough);

}  // namespace mipstream::blocks
