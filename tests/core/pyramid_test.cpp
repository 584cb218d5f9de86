#include "common/core/pyramid.h"

#include <gtest/gtest.h>

namespace mipstream {
namespace {

TEST(Pyramid, HalvesEachSideDownToOneTexel) {
  const Pyramid pyramid({1025, 3});
  EXPECT_EQ(pyramid.levels(), 11U);
  EXPECT_EQ(pyramid.extent(1), (Extent{512, 1}));
  EXPECT_EQ(pyramid.extent(10), (Extent{1, 1}));
  EXPECT_EQ(pyramid.grid(0), (Extent{5, 1}));
  EXPECT_EQ(pyramid.tail_level(), 4U);
  EXPECT_EQ(Pyramid({1, 1}).tail_level(), 0U);
  EXPECT_EQ(Pyramid({1024, 1024}, 2).tail_level(), 2U);
}

TEST(Pyramid, ASliverTileTakesTheLastParent) {
  const Pyramid pyramid({513, 513});
  const TileId sliver = {.level = 0, .y = 1, .x = 2};
  EXPECT_EQ(pyramid.rect(sliver).width, 1U);
  const ParentLink link = pyramid.parent(sliver);
  EXPECT_EQ(link.tile, (TileId{.level = 1}));
  EXPECT_EQ(link.x, 256U);
  EXPECT_EQ(link.y, 128U);
  EXPECT_FALSE(pyramid.contains({.level = 1, .x = 1}));
}

}  // namespace
}  // namespace mipstream
