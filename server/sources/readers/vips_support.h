// What the files that call libvips share. No other module includes this.
#pragma once

#include <vips/vips.h>

#include <memory>
#include <string>

#include "common/core/result.h"

namespace mipstream::sources {

struct Unreference {
  void operator()(void* object) const { g_object_unref(object); }
};
template <typename Object>
using Owned = std::unique_ptr<Object, Unreference>;

// Does its work once.
Status start_vips();

// libvips keeps one message for the whole process, so of two failures at once, one may get both
// texts. This gives the first line, which is the root cause.
std::string take_vips_error();

// Replaces `image` by the result of an operation, and says whether that worked.
template <typename Operation, typename... Arguments>
bool apply(Owned<VipsImage>& image, Operation operation, Arguments... arguments) {
  VipsImage* out = nullptr;
  if (operation(image.get(), &out, arguments..., nullptr) != 0) return false;
  image.reset(out);
  return true;
}

}  // namespace mipstream::sources
