#include "common/gst/decoder.h"

#include <optional>
#include <string>

#include "common/entropy/decoder.h"
#include "common/gst/reconstruct.h"

namespace mipstream::gst {
namespace {

class StreamReader final : public PairChannel {
 public:
  StreamReader(entropy::Stream& stream, const entropy::DecodeTables& tables, DecoderKind kind)
      : stream_(stream),
        tables_(tables),
        decode_(kind == DecoderKind::kSimd ? entropy::decode_simd : entropy::decode_scalar) {}

  void transfer(const uint8_t* contexts, Pair* pairs, size_t count) override {
    decode_(stream_, tables_, contexts, count, pairs);
  }

 private:
  entropy::Stream& stream_;
  const entropy::DecodeTables& tables_;
  decltype(&entropy::decode_scalar) decode_;
};

class Decoder final : public TileDecoder {
 public:
  explicit Decoder(DecoderKind kind)
      : kind_(kind),
        reconstructor_(kind == DecoderKind::kSimd ? make_simd_reconstructor(model_)
                                                  : make_scalar_reconstructor(model_)) {}

  Status decode(ByteSpan payload, const ParentTile& /*parent*/, MutableImageView out) override {
    MIPSTREAM_TRY(check_tile(out.format, out.width, out.height));
    const std::span<const PartKind> kinds = parts_of(out.format);
    ByteReader reader(payload);
    std::array<std::optional<Part>, 2> parts;
    for (size_t index = 0; index < kinds.size(); ++index) {
      MIPSTREAM_ASSIGN(parts[index], read_header(reader, kinds[index], out.width, out.height));
    }
    MIPSTREAM_ASSIGN(entropy::Stream stream, entropy::open_stream(reader.rest()));
    for (size_t index = 0; index < kinds.size(); ++index) {
      const Part& part = *parts[index];
      const bool exact = part.mode == Mode::kExact;
      StreamReader channel(stream, exact ? model_.exact_tables : model_.lossy_tables, kind_);
      const uint32_t literals = transfer_symbols(
          part, symbols_, channel,
          kind_ == DecoderKind::kSimd ? simd_context_rows() : scalar_context_rows());
      MIPSTREAM_TRY(exact ? reconstruct_exact(part, symbols_, model_, {out, index})
                          : reconstructor_->lossy(part, symbols_, literals, {out, index}));
    }
    return entropy::close_stream(stream);
  }

 private:
  const DecodeModel& model_ = built_in_decode_model();
  DecoderKind kind_;
  std::unique_ptr<Reconstructor> reconstructor_;
  Symbols symbols_ = {};
};

}  // namespace

std::unique_ptr<TileDecoder> make_decoder(DecoderKind kind) {
  return std::make_unique<Decoder>(kind);
}

Status check_tile(Format format, uint32_t width, uint32_t height) {
  if (parts_of(format).empty()) {
    return Error{ErrorCode::kUnsupported, "GST sends bc1, bc3, bc4, bc5 or etc1 blocks, not " +
                                              std::string(traits(format).name)};
  }
  if (width == 0 || height == 0 || width > kTileSize || height > kTileSize) {
    return Error{ErrorCode::kInvalidArgument, "a GST tile has 1 to " + std::to_string(kTileSize) +
                                                  " texels a side, not " + std::to_string(width) +
                                                  "x" + std::to_string(height)};
  }
  return {};
}

}  // namespace mipstream::gst
