#include "common/gst/encoder/encoder.h"

#include <string>

#include "common/gst/decoder.h"
#include "common/gst/encoder/planner.h"

namespace mipstream::gst {
namespace {

class StreamWriter final : public PairChannel {
 public:
  explicit StreamWriter(entropy::Encoder& stream) : stream_(stream) {}

  void transfer(const uint8_t* contexts, Pair* pairs, size_t count) override {
    stream_.put(contexts, pairs, count);
  }

 private:
  entropy::Encoder& stream_;
};

// A lane costs three bytes, and SIMD decoding needs at least eight.
uint32_t lanes_for(size_t pairs) {
  return pairs >= 8192 ? 32 : pairs >= 3072 ? 16 : pairs >= 1024 ? 8 : 1;
}

class Encoder final : public TileEncoder {
 public:
  Encoder(const EncodeSettings& settings, Modes modes) : settings_(settings), modes_(modes) {}

  Result<Bytes> encode(ImageView source, uint32_t /*level*/, const ParentTile& /*parent*/,
                       MutableImageView decoded) override {
    MIPSTREAM_TRY(check_tile(settings_.format, source.width, source.height));
    if (source.format != (settings_.lossless ? settings_.format : Format::kRgba8)) {
      return Error{ErrorCode::kInvalidArgument,
                   settings_.lossless
                       ? "lossless GST keeps the blocks of a BC1, BC3, BC4 or BC5 source, in their "
                         "own format; no block format can hold other images exactly"
                       : "lossy GST codes RGBA8 texels"};
    }
    Bytes payload;
    for (size_t index = 0; index < parts_of(settings_.format).size(); ++index) {
      write_plan(model_, planner_.plan(source, index, settings_, modes_), payload, stream_);
    }
    stream_.finish(payload, settings_.lossless ? 0 : lanes_for(stream_.pairs()));
    if (!decoded.empty()) MIPSTREAM_TRY(decoder_->decode(payload, {}, decoded));
    return payload;
  }

 private:
  const EncodeModel& model_ = built_in_encode_model();
  EncodeSettings settings_;
  Modes modes_;
  Planner planner_{model_};
  entropy::Encoder stream_{model_.lossy_tables};
  std::unique_ptr<TileDecoder> decoder_ = make_decoder(DecoderKind::kSimd);
};

}  // namespace

void write_plan(const EncodeModel& model, Plan& plan, Bytes& headers, entropy::Encoder& stream) {
  write_header(plan.part, headers);
  stream.use(plan.part.mode == Mode::kExact ? model.exact_tables : model.lossy_tables);
  StreamWriter writer(stream);
  transfer_symbols(plan.part, plan.symbols, writer);
}

Result<std::unique_ptr<TileEncoder>> make_encoder(const EncodeSettings& settings, Modes modes) {
  MIPSTREAM_TRY(check_tile(settings.format, 1, 1));
  if (!(settings.quality >= 1 && settings.quality <= 100) || settings.effort < 0 ||
      settings.effort > 9) {
    return Error{ErrorCode::kInvalidArgument, "quality runs from 1 to 100, and effort from 0 to 9"};
  }
  if (settings.lossless && settings.format == Format::kEtc1) {
    return Error{ErrorCode::kUnsupported,
                 "lossless GST keeps BC1, BC3, BC4 or BC5 blocks, not ETC1"};
  }
  return std::unique_ptr<TileEncoder>(std::make_unique<Encoder>(settings, modes));
}

}  // namespace mipstream::gst
