// OpenEXR, read and written. The library reports failure by exceptions, which end here.
#include <ImfChannelList.h>
#include <ImfHeader.h>
#include <ImfIO.h>
#include <ImfRgbaFile.h>
#include <ImfTiledRgbaFile.h>
#include <ImfVersion.h>

#include <algorithm>
#include <set>
#include <stdexcept>

#include "server/sources/images.h"
#include "server/sources/readers/band_decoder.h"
#include "server/sources/readers/readers.h"
#include "server/sources/readers/surface_reader.h"

namespace mipstream::sources {
namespace {

constexpr uint64_t kMaxTileTexels = 1 << 24;
constexpr int kNoThreads = 0;

class FileStream final : public Imf::IStream {
 public:
  explicit FileStream(const File& file) : Imf::IStream(""), file_(file) {}

  bool read(char* into, int size) override {
    const Status status =
        file_.read(offset_, {reinterpret_cast<uint8_t*>(into), static_cast<size_t>(size)});
    if (!status.ok()) throw std::runtime_error(status.error().message);
    offset_ += size;
    return offset_ < file_.size();
  }
  uint64_t tellg() override { return offset_; }
  void seekg(uint64_t offset) override { offset_ = offset; }

 private:
  const File& file_;
  uint64_t offset_ = 0;
};

class MemoryStream final : public Imf::OStream {
 public:
  explicit MemoryStream(Bytes& bytes) : Imf::OStream(""), bytes_(bytes) {}

  void write(const char* from, int size) override {
    bytes_.resize(std::max(bytes_.size(), offset_ + size));
    std::copy_n(from, size, bytes_.data() + offset_);
    offset_ += size;
  }
  uint64_t tellp() override { return offset_; }
  void seekp(uint64_t offset) override { offset_ = offset; }

 private:
  Bytes& bytes_;
  size_t offset_ = 0;
};

template <typename Work>
Status guarded(const Work& work) {
  try {
    return work();
  } catch (const std::exception& failure) {
    std::string cause = failure.what();
    // Its messages begin by quoting a file name that we do not give.
    if (const size_t name = cause.rfind("\"\". "); name != std::string::npos)
      cause.erase(0, name + 4);
    return unreadable(FileType::kExr, cause);
  }
}

// The library addresses a buffer by the file's coordinates, so it wants the place of (0, 0).
Imf::Rgba* origin_of(MutableImageView rows, int64_t left, int64_t top) {
  const int64_t offset = top * static_cast<int64_t>(rows.stride) + left * 8;
  // NOLINTNEXTLINE(performance-no-int-to-ptr): that place may be outside any object
  return reinterpret_cast<Imf::Rgba*>(reinterpret_cast<uintptr_t>(rows.data) - offset);
}

bool has_channel(const Imf::Header& header, const std::string& layer, const char* name) {
  return header.channels().findChannel(layer.empty() ? name : layer + "." + name) != nullptr;
}

// The unnamed layer, or else the first that has colour, as in a renderer's multi-layer file.
Result<std::string> color_layer(const Imf::Header& header) {
  std::set<std::string> layers;
  header.channels().layers(layers);
  layers.insert("");
  for (const std::string& layer : layers) {
    if (has_channel(header, layer, "R") || has_channel(header, layer, "Y")) return layer;
  }
  return Error{ErrorCode::kUnsupported,
               "the EXR file has no channel named R or Y; rename its channels to R, G, B and A"};
}

Channels channels_of(const Imf::Header& header, const std::string& layer) {
  const auto has = [&](const char* name) { return has_channel(header, layer, name); };
  const bool gray = has("Y") ? !has("RY") : !has("G") && !has("B");
  if (gray) return has("A") ? Channels::kGrayAlpha : Channels::kGray;
  if (has("A")) return Channels::kRgba;
  return has("B") || has("RY") ? Channels::kRgb : Channels::kRedGreen;
}

class ExrReader final : public SurfaceReader {
 public:
  explicit ExrReader(const File& file) : stream_(file) {}

  Status open(uint64_t max_texels) {
    MIPSTREAM_ASSIGN(const Imf::Header header, read_header(max_texels));
    MIPSTREAM_ASSIGN(const std::string layer, color_layer(header));
    info_.format = Format::kRgba16f;
    info_.color_space = ColorSpace::kLinear;
    info_.channels = channels_of(header, layer);
    stream_.seekg(0);
    // Levels that round up are not the sizes that a GPU's have.
    if (header.hasTileDescription() && header.tileDescription().mode == Imf::MIPMAP_LEVELS &&
        header.tileDescription().roundingMode == Imf::ROUND_DOWN) {
      tiles_ = std::make_unique<Imf::TiledRgbaInputFile>(stream_, layer, kNoThreads);
      info_.levels = tiles_->numLevels();
    } else {
      lines_ = std::make_unique<Imf::RgbaInputFile>(stream_, layer, kNoThreads);
    }
    if (tiles_ ? tiles_->isComplete() : lines_->isComplete()) return {};
    return unreadable(FileType::kExr, "some of its texels are missing");
  }

 private:
  // On its own first, because the readers allocate by it.
  Result<Imf::Header> read_header(uint64_t max_texels) {
    std::array<char, 8> start;
    stream_.read(start.data(), start.size());
    int version = load_le<int>(&start[4]);
    if (Imf::isNonImage(version)) {
      return Error{ErrorCode::kUnsupported,
                   "the EXR file holds deep data, which mipstream cannot read; flatten it first"};
    }
    Imf::Header header;
    header.readFrom(stream_, version);
    corner_ = header.dataWindow().min;
    const int64_t width = int64_t{header.dataWindow().max.x} - corner_.x + 1;
    const int64_t height = int64_t{header.dataWindow().max.y} - corner_.y + 1;
    if (width < 1 || height < 1) return unreadable(FileType::kExr, "its data window is empty");
    MIPSTREAM_TRY(check_texel_limit(width, height, max_texels));
    if (header.hasTileDescription()) {
      const Imf::TileDescription& tile = header.tileDescription();
      const Status small = check_texel_limit(tile.xSize, tile.ySize, kMaxTileTexels);
      if (!small.ok()) return small.error().in("a tile");
    }
    info_.width = width;
    info_.height = height;
    return header;
  }

  Status read_rows(uint32_t top, MutableImageView rows) override {
    MIPSTREAM_TRY(guarded([&] {
      if (tiles_) return read_tiles(top, rows);
      if (rows.stride % 8 != 0) {
        return Status(Error{ErrorCode::kInvalidArgument, "rows of halves are whole texels apart"});
      }
      const int first = corner_.y + static_cast<int>(top);
      lines_->setFrameBuffer(origin_of(rows, corner_.x, first), 1, rows.stride / 8);
      lines_->readPixels(first, first + static_cast<int>(rows.height) - 1);
      return Status();
    }));
    if (info_.channels == Channels::kGray || info_.channels == Channels::kGrayAlpha) {
      swizzle("rrra", rows);
    }
    return {};
  }

  Status read_tiles(uint32_t top, MutableImageView rows) {
    const auto level = static_cast<int>(surface().level);
    const uint32_t tile_rows = tiles_->tileYSize();
    for (uint32_t y = top; y < top + rows.height; ++y) {
      if (y % tile_rows == 0) {
        band_ = Image(rows.width, std::min<uint32_t>(tile_rows, tiles_->levelHeight(level)),
                      Format::kRgba16f);
        tiles_->setFrameBuffer(origin_of(band_.mutable_view(), corner_.x, int64_t{corner_.y} + y),
                               1, rows.width);
        const auto row = static_cast<int>(y / tile_rows);
        tiles_->readTiles(0, tiles_->numXTiles(level) - 1, row, row, level);
      }
      std::memcpy(rows.row(y - top), band_.view().row(y % tile_rows), band_.stride());
    }
    return {};
  }

  FileStream stream_;
  Imath::V2i corner_ = {0, 0};
  // One of these.
  std::unique_ptr<Imf::RgbaInputFile> lines_;
  std::unique_ptr<Imf::TiledRgbaInputFile> tiles_;
  Image band_;  // a row of tiles
};

}  // namespace

Result<std::unique_ptr<ImageReader>> open_exr(const File& file, uint64_t max_texels) {
  auto reader = std::make_unique<ExrReader>(file);
  MIPSTREAM_TRY(guarded([&] { return reader->open(max_texels); }));
  return std::unique_ptr<ImageReader>(std::move(reader));
}

std::string exr_version() { return OPENEXR_PACKAGE_STRING; }

Result<Bytes> encode_exr(ImageView image) {
  if (image.format != Format::kRgba16f || image.empty() || image.stride % 8 != 0) {
    return Error{ErrorCode::kInvalidArgument, "an EXR file holds at least one texel of RGBA16F"};
  }
  Bytes bytes;
  try {
    MemoryStream stream(bytes);
    const Imf::Header header(static_cast<int>(image.width), static_cast<int>(image.height));
    Imf::RgbaOutputFile file(stream, header, is_opaque(image) ? Imf::WRITE_RGB : Imf::WRITE_RGBA,
                             kNoThreads);
    file.setFrameBuffer(reinterpret_cast<const Imf::Rgba*>(image.data), 1, image.stride / 8);
    file.writePixels(static_cast<int>(image.height));
  } catch (const std::exception& failure) {
    return Error{ErrorCode::kIo, std::string("cannot make an EXR file: ") + failure.what()};
  }
  return bytes;
}

}  // namespace mipstream::sources
