#include "server/transcode/reading_plan.h"

#include "common/core/normals.h"

namespace mipstream::transcode {
namespace {

using Preparation = ReadingPlan::Preparation;

// What level 0 holds.
class Survey {
 public:
  static Result<Survey> of(sources::ImageReader& reader, const LoadOptions& options) {
    constexpr uint32_t kStripRows = 8;
    const sources::SourceInfo& info = reader.info();
    Survey survey;
    Image strip(info.width, std::min(kStripRows, info.height), info.format);
    for (uint32_t image = 0; image < info.layers * info.faces; ++image) {
      MIPSTREAM_TRY(
          reader.start({image / info.faces, image % info.faces}, sources::Treatment::kAsStored));
      for (uint32_t y = 0; y < info.height; y += kStripRows) {
        const MutableImageView rows =
            strip.mutable_view().window(0, 0, info.width, std::min(kStripRows, info.height - y));
        MIPSTREAM_TRY(reader.read(rows));
        for_each_texel(rows, [&](auto samples, const auto& texel) { survey.add(samples, texel); });
        if (options.progress) MIPSTREAM_TRY(options.progress(0));
      }
    }
    return survey;
  }

  // Glyph atlases are white or black throughout, with the shapes in alpha.
  bool varies_most_in_alpha() const { return alpha_.span() > 0 && alpha_.span() >= red_.span(); }
  // A few texels may be off, as they are in a grey picture that has been through JPEG or BC1.
  bool is_one_channel() const {
    return coloured_ * 1000 <= texels_ && std::min(alpha_.span(), red_.span()) < 0.1F;
  }
  bool has_transparency() const { return alpha_.least < 0.5F; }
  bool holds_normals() const { return unit_ * 10 >= texels_ * 9; }

 private:
  struct Range {
    float least = kLargestHalf;
    float most = -kLargestHalf;

    void add(float value) {
      least = std::min(least, value);
      most = std::max(most, value);
    }
    float span() const { return std::max(0.0F, most - least); }
  };

  template <typename Samples>
  void add(Samples /*kind*/, const typename Samples::Texel& texel) {
    const auto value = [&](int channel) { return Samples::value_of(texel[channel]); };
    const Vector3 normal = normal_of<Samples>(texel);
    const float square = normal[0] * normal[0] + normal[1] * normal[1] + normal[2] * normal[2];
    ++texels_;
    unit_ += square > 0.8F && square < 1.25F ? 1 : 0;
    alpha_.add(value(3));
    if (texel[3] == 0) return;
    red_.add(value(0));
    const float tint = std::max(std::abs(value(1) - value(0)), std::abs(value(2) - value(0)));
    coloured_ += tint > 0.04F ? 1 : 0;
  }

  uint64_t texels_ = 0;
  uint64_t unit_ = 0;
  uint64_t coloured_ = 0;
  Range alpha_;
  Range red_;  // where it can be seen
};

// BC4, BC5, EAC, R8 and RG8 exist for masks and normals.
std::optional<Role> role_from_format(const sources::SourceInfo& info) {
  if (info.channels == Channels::kRedGreen) return Role::kNormal;
  if (info.channels == Channels::kGray && info.color_space == ColorSpace::kLinear &&
      info.format != Format::kRgba16f) {
    return Role::kMask;
  }
  return std::nullopt;
}

// A guess gives way where it would throw channels away.
Status check_role(sources::ImageReader& reader, const LoadOptions& options, ReadingPlan& plan) {
  SourceFacts& facts = plan.facts;
  const Channels channels = reader.info().channels;
  const bool exact = options.precision == Precision::kExact;
  const bool by_name = facts.role_origin == RoleOrigin::kFileName;
  const bool by_format = facts.role_origin == RoleOrigin::kSourceFormat;
  const bool may_have_alpha = channels == Channels::kRgba || channels == Channels::kGrayAlpha;
  if (facts.role == Role::kNormal && (by_format || (by_name && may_have_alpha))) {
    MIPSTREAM_ASSIGN(const Survey survey, Survey::of(reader, options));
    if (!survey.holds_normals() && by_format) facts.role = Role::kData;
    // Such as button_normal.png, beside button_pressed.png.
    if (!survey.holds_normals() && by_name && survey.has_transparency()) {
      facts.role = Role::kColor;
      facts.role_origin = RoleOrigin::kDefault;
    }
  }
  if (facts.role == Role::kMask && channels != Channels::kGray && (by_name || may_have_alpha)) {
    MIPSTREAM_ASSIGN(const Survey survey, Survey::of(reader, options));
    const bool in_alpha = survey.varies_most_in_alpha();
    if (by_name && (!survey.is_one_channel() || (in_alpha && exact))) {
      facts.role = Role::kData;
    } else if (in_alpha) {
      plan.preparation = Preparation::kMaskFromAlpha;
    }
  }
  if (exact || plan.preparation != Preparation::kNone) return {};
  if (facts.role == Role::kNormal) plan.preparation = Preparation::kUnitNormals;
  if (facts.role == Role::kMask && channels != Channels::kGray) {
    plan.preparation = Preparation::kMaskFromRed;
  }
  return {};
}

}  // namespace

void ReadingPlan::prepare(MutableImageView rows) const {
  if (preparation == Preparation::kUnitNormals) {
    // Z will be rebuilt from X and Y, which is right only for unit length.
    change_texels(rows, []<typename Samples>(Samples, typename Samples::Texel& texel) {
      if (texel[2] != 0) set_normal<Samples>(texel, unit_length(normal_of<Samples>(texel)));
      texel[3] = Samples::kOne;
    });
  } else if (preparation != Preparation::kNone) {
    const size_t channel = preparation == Preparation::kMaskFromAlpha ? 3 : 0;
    change_texels(rows, [channel]<typename Samples>(Samples, typename Samples::Texel& texel) {
      texel = {texel[channel], texel[channel], texel[channel], Samples::kOne};
    });
  }
}

Result<ReadingPlan> plan_reading(sources::ImageReader& reader, const LoadOptions& options) {
  const sources::SourceInfo& info = reader.info();
  Meaning meaning = options.meaning;
  meaning.fill_from({role_from_format(info), RoleOrigin::kSourceFormat});

  ReadingPlan plan;
  plan.flip_y = meaning.flip_y.value_or(false);
  SourceFacts& facts = plan.facts;
  facts.extent = {info.width, info.height};
  facts.levels = info.levels > 1 ? info.levels : Pyramid(facts.extent).levels();
  facts.layers = info.layers;
  facts.faces = info.faces;
  facts.role = meaning.role.value_or(Role::kColor);
  facts.role_origin = meaning.role_origin;
  facts.wrap_x = meaning.wrap_x.value_or(Wrap::kClamp);
  facts.wrap_y = meaning.wrap_y.value_or(Wrap::kClamp);
  facts.suits_any_precision =
      (facts.role == Role::kColor || facts.role == Role::kData) && info.format != Format::kRgba16;
  MIPSTREAM_TRY(check_role(reader, options, plan));

  const bool colour = facts.role == Role::kColor;
  const bool narrowed = options.precision == Precision::kEightBits ||
                        (options.precision == Precision::kSuited && colour);
  plan.treatment = colour ? sources::Treatment::kColor : sources::Treatment::kAsStored;
  facts.format = narrowed && info.format == Format::kRgba16 ? Format::kRgba8 : info.format;
  facts.srgb = colour && info.format != Format::kRgba16f && info.color_space != ColorSpace::kLinear;
  return plan;
}

}  // namespace mipstream::transcode
