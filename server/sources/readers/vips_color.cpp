#include <algorithm>

#include "server/sources/readers/vips_steps.h"

namespace mipstream::sources {
namespace {

bool apply_profile(Owned<VipsImage>& image) {
  return apply(image, vips_icc_transform, "srgb", "embedded", TRUE, "intent", VIPS_INTENT_RELATIVE,
               "black_point_compensation", TRUE, "depth",
               image->BandFmt == VIPS_FORMAT_USHORT ? 16 : 8);
}

// Most profiles are some vendor's sRGB. Converting from those is slow and only adds rounding, so
// try the profile on a ramp of each primary and of grey. One that fails is ignored, as in browsers.
bool profile_changes_colours(VipsImage* image, int colours) {
  const void* profile = nullptr;
  size_t profile_size = 0;
  if (vips_image_get_typeof(image, VIPS_META_ICC_NAME) == 0 ||
      vips_image_get_blob(image, VIPS_META_ICC_NAME, &profile, &profile_size) != 0) {
    return false;
  }
  constexpr int kSamples = 7 * 16;
  Bytes ramps;
  for (int sample = 0; sample < kSamples; ++sample) {
    for (int band = 0; band < colours; ++band) {
      ramps.push_back((sample / 16 + 1) >> band & 1 ? sample % 16 * 17 : 40);
    }
  }
  Owned<VipsImage> probe(vips_image_new_from_memory(ramps.data(), ramps.size(), kSamples, 1,
                                                    colours, VIPS_FORMAT_UCHAR));
  probe->Type = colours == 1 ? VIPS_INTERPRETATION_B_W : VIPS_INTERPRETATION_sRGB;
  vips_image_set_blob_copy(probe.get(), VIPS_META_ICC_NAME, profile, profile_size);
  const VipsRect all = {0, 0, kSamples, 1};
  const Owned<VipsRegion> region(apply_profile(probe) ? vips_region_new(probe.get()) : nullptr);
  if (!region || vips_region_prepare(region.get(), &all) != 0) {
    take_vips_error();
    return false;
  }
  const uint8_t* converted = VIPS_REGION_ADDR(region.get(), 0, 0);
  for (int index = 0; index < kSamples * 3; ++index) {
    if (std::abs(converted[index] - ramps[colours == 1 ? index / 3 : index]) > 2) return true;
  }
  return false;
}

// libvips pads AVIF's 10 or 12 bits with zeros, which would leave nothing white or opaque.
bool fill_sixteen_bits(Owned<VipsImage>& image) {
  int bits = 0;
  if (image->BandFmt != VIPS_FORMAT_USHORT ||
      vips_image_get_typeof(image.get(), "heif-bitdepth") == 0 ||
      vips_image_get_int(image.get(), "heif-bitdepth", &bits) != 0 || bits < 9 || bits > 15) {
    return true;
  }
  return apply(image, vips_linear1, 65535.0 / (65536 - (65536 >> bits)), 0.5) &&
         apply(image, vips_cast, VIPS_FORMAT_USHORT);
}

// Each primary is what its ink and black both let through, as browsers have it without a profile.
bool remove_inks(Owned<VipsImage>& image) {
  const VipsBandFormat format = image->BandFmt;
  Owned<VipsImage> black(VIPS_IMAGE(g_object_ref(image.get())));
  Owned<VipsImage> alpha(image->Bands > 4 ? VIPS_IMAGE(g_object_ref(image.get())) : nullptr);
  VipsImage* out = nullptr;
  if (!apply(black, vips_extract_band, 3) || !apply(black, vips_invert) ||
      !apply(image, vips_extract_band, 0, "n", 3) || !apply(image, vips_invert) ||
      vips_multiply(image.get(), black.get(), &out, nullptr) != 0) {
    return false;
  }
  image.reset(out);
  if (!apply(image, vips_linear1, 1 / vips_image_get_format_max(format), 0.5) ||
      !apply(image, vips_cast, format)) {
    return false;
  }
  if (!alpha) return true;
  if (!apply(alpha, vips_extract_band, 4) ||
      vips_bandjoin2(image.get(), alpha.get(), &out, nullptr) != 0) {
    return false;
  }
  image.reset(out);
  return true;
}

bool convert_integers(Owned<VipsImage>& image, bool use_profile) {
  if (vips_image_guess_interpretation(image.get()) == VIPS_INTERPRETATION_CMYK) {
    if (use_profile && vips_image_get_typeof(image.get(), VIPS_META_ICC_NAME) != 0) {
      if (apply_profile(image)) return true;
      take_vips_error();
    }
    return remove_inks(image);
  }
  if (!fill_sixteen_bits(image)) return false;
  return !use_profile || image->Bands > 4 ||
         !profile_changes_colours(image.get(), image->Bands < 3 ? 1 : 3) || apply_profile(image);
}

}  // namespace

Status convert_to_rgb(Owned<VipsImage>& image, bool use_profile) {
  if (image->Coding == VIPS_CODING_RAD) return {};
  const VipsInterpretation space = vips_image_guess_interpretation(image.get());
  bool converted = true;
  if (space == VIPS_INTERPRETATION_LAB || space == VIPS_INTERPRETATION_LABQ ||
      space == VIPS_INTERPRETATION_LABS) {
    converted = apply(image, vips_colourspace, VIPS_INTERPRETATION_sRGB);
  } else if (image->BandFmt == VIPS_FORMAT_UCHAR || image->BandFmt == VIPS_FORMAT_USHORT) {
    converted = convert_integers(image, use_profile);
  } else if (image->BandFmt == VIPS_FORMAT_FLOAT || image->BandFmt == VIPS_FORMAT_DOUBLE) {
    if (space == VIPS_INTERPRETATION_XYZ) converted = apply(image, vips_XYZ2scRGB);
    converted = converted && apply(image, vips_cast, VIPS_FORMAT_FLOAT);
  } else {
    return Error{ErrorCode::kUnsupported,
                 "its samples are signed or 32-bit integers, which mipstream cannot read; export "
                 "them as 8 or 16 unsigned bits, or as floats"};
  }
  if (!converted) {
    return Error{ErrorCode::kUnsupported, "cannot convert it to sRGB: " + take_vips_error()};
  }
  if (image->Bands > 4) {
    return Error{ErrorCode::kUnsupported, "it has " + std::to_string(image->Bands) +
                                              " bands, and a texture takes at most four"};
  }
  return {};
}

}  // namespace mipstream::sources
