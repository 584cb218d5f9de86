// Settles a source's role and depth, and brings its texels into the form that the role expects.
#pragma once

#include "server/sources/image_reader.h"
#include "server/transcode/tile_source.h"

namespace mipstream::transcode {

struct ReadingPlan {
  enum class Preparation : uint8_t { kNone, kUnitNormals, kMaskFromRed, kMaskFromAlpha };

  // Of what is read: has_alpha is still to be found.
  SourceFacts facts;
  sources::Treatment treatment = sources::Treatment::kColor;
  Preparation preparation = Preparation::kNone;
  bool flip_y = false;

  // For every row that comes from the reader.
  void prepare(MutableImageView rows) const;
};

// Where the header leaves a doubt, this reads level 0 to see. That is for a mask of several
// channels, and for a normal map that is only a guess.
Result<ReadingPlan> plan_reading(sources::ImageReader& reader, const LoadOptions& options);

}  // namespace mipstream::transcode
