// Folders, the images inside models, and every type through the real programs.
#include <sys/stat.h>

#include <random>

#include "common/container/hash.h"
#include "server/sources/folder.h"
#include "server/sources/images.h"
#include "tests/sources/fixtures.h"
#include "tests/support/pictures.h"

namespace mipstream::test {
namespace {

namespace fs = std::filesystem;
using sources::File;
using sources::Folder;
using sources::open_source;

TEST(Folder, AFolderOpensNothingOutsideItself) {
  const TempFolder temp;
  write_file(temp / "root/sub/in", "in");
  write_file(temp / "root/.hidden/file", "hidden");
  write_file(temp / "root-beside/out", "out");
  fs::create_symlink("sub/in", temp / "root/relative");
  fs::create_symlink(temp / "root/sub", temp / "root/absolute");
  fs::create_symlink("../root-beside/out", temp / "root/to-file");
  fs::create_symlink(temp / "root-beside", temp / "root/to-folder");
  fs::create_symlink("loop", temp / "root/loop");
  ASSERT_EQ(mkfifo((temp / "root/fifo").c_str(), 0600), 0);
  const Folder folder = value_of(Folder::open(temp / "root"));
  for (const char* path : {"sub/in", "relative", "absolute/in"}) EXPECT_OK(folder.open_file(path));
  for (const std::string& path : {std::string("../root-beside/out"),
                                  {"sub/../../root-beside/out"},
                                  {"to-file"},
                                  {"to-folder/out"},
                                  {"loop"},
                                  {"fifo"},
                                  {"sub"},
                                  {""},
                                  {".hidden/file"},
                                  {"sub/in\0x", 8},
                                  (temp / "root-beside/out").string()}) {
    EXPECT_FALSE(folder.open_file(path).ok()) << path;
  }
  EXPECT_FALSE(folder.list("to-folder/").ok());
  EXPECT_EQ(value_of(folder.list("")).folders, (Words{"absolute", "sub"}));
}

Bytes png_of(const Image& image) { return value_of(sources::encode_png(image.view())); }

std::string data_uri(const Bytes& bytes) {
  const TempFolder folder;
  write_file(folder / "raw", bytes);
  return "data:application/octet-stream;base64," +
         std::string(text_of(output_of({"base64", "-w0", folder / "raw"})));
}

std::string gltf(const std::string& members) {
  return R"({"asset":{"version":"2.0"},)" + members + "}";
}
std::string gltf_naming(const std::string& uri) {
  return gltf(R"("images":[{"uri":")" + uri + "\"}]");
}

// Its one image is a normal map, and lies four bytes into the binary chunk.
Bytes glb_of(const Bytes& image) {
  std::string json =
      gltf(R"("buffers":[{}], "images":[{"bufferView":0}], "textures":[{"source":0,"sampler":0}],
      "samplers":[{"wrapS":33071}], "materials":[{"normalTexture":{"index":0}}],
      "bufferViews":[{"buffer":0,"byteOffset":4,"byteLength":)" +
           std::to_string(image.size()) + "}]");
  json.resize((json.size() + 3) / 4 * 4, ' ');
  const auto json_size = static_cast<uint32_t>(json.size());
  const auto binary_size = static_cast<uint32_t>(image.size() + 4);
  return joined({bytes_of("glTF"), words({2, 28 + json_size + binary_size, json_size}),
                 bytes_of("JSON" + json), words({binary_size, 0x4E4942, 0}), image});
}

Image first_surface(const Result<File>& file) {
  return value_of(read_contents(value_of(file))).surfaces[0];
}

TEST(Models, ImagesAreFoundWhereverGltfKeepsThem) {
  const TempFolder temp;
  const std::array pictures = {scene(9, 7), scene(8, 5), scene(7, 3), scene(6, 6)};
  const auto view = [&](int buffer, int image) {
    return R"({"byteOffset":5,"buffer":)" + std::to_string(buffer) + R"(,"byteLength":)" +
           std::to_string(png_of(pictures[image]).size()) + "}";
  };
  write_file(temp / "maps/стена 1%.png", png_of(pictures[0]));
  write_file(temp / "models/a.bin", joined({Bytes(5), png_of(pictures[2]), Bytes(9)}));
  write_file(
      temp / "models/a.gltf",
      "\xEF\xBB\xBF" +
          gltf(
              R"("images":[{"uri":"../maps/%D1%81тена%201%25.png"},{"uri":")" +
              data_uri(png_of(pictures[1])) +
              R"("},{"bufferView":0},{"bufferView":1},{"uri":"..\\maps\\стена 1%.png"}],"bufferViews":[)" +
              view(0, 2) + "," + view(1, 3) + R"(],"buffers":[{"uri":"a.bin"},{"uri":")" +
              data_uri(joined({Bytes(5), png_of(pictures[3])})) + "\"}]"));
  write_file(temp / "models/b.GLB", glb_of(png_of(pictures[1])));
  const Folder folder = value_of(Folder::open(temp.path()));
  EXPECT_EQ(value_of(folder.list("models/")).folders, (Words{"a.gltf", "b.GLB"}));
  const auto listed = value_of(folder.list("models/a.gltf/")).textures;
  ASSERT_EQ(listed.size(), 5U);
  for (size_t index = 0; index < listed.size(); ++index) {
    const std::string path = "models/a.gltf/images/" + std::to_string(index);
    EXPECT_EQ("models/a.gltf/" + listed[index].name, path);
    EXPECT_EQ(first_surface(folder.open_file(path)), pictures[index % 4]);
    EXPECT_EQ(first_surface(open_source(temp / path)), pictures[index % 4]);
  }
  for (const char* path : {"models/b.GLB", "models/b.GLB/images/0"}) {
    EXPECT_EQ(first_surface(folder.open_file(path)), pictures[1]);
  }
  EXPECT_MENTIONS(folder.open_file("models/a.gltf").error().message,
                  "5 images; name one of\n  models/a.gltf/images/0  ../maps/");
  for (const char* path : {"models/a.gltf/images/5", "models/a.gltf/images/01",
                           "models/a.gltf/images", "models/a.bin/images/0"}) {
    EXPECT_EQ(folder.open_file(path).error().code, ErrorCode::kNotFound) << path;
  }
}

TEST(Models, MaterialsGiveRoleWrapAndCutoff) {
  const TempFolder temp;
  write_file(temp / "a.png", png_of(scene(4, 4)));
  std::string images = R"({"uri":"a.png"})";
  for (int more = 0; more < 7; ++more) images += R"(,{"uri":"a.png"})";
  write_file(temp / "m.gltf", gltf(R"("images":[)" + images + R"(],
      "samplers":[{"wrapS":33071,"wrapT":33648}],
      "textures":[{"source":0,"sampler":0,"extensions":{"EXT_texture_webp":{"source":6}}},
                  {"source":1},{"source":2},{"source":3},{"source":4},{"source":5}],
      "materials":[{"alphaMode":"MASK","alphaCutoff":0.25,"normalTexture":{"index":1},"occlusionTexture":{"index":2},
                    "pbrMetallicRoughness":{"baseColorTexture":{"index":0}}},
                   {"occlusionTexture":{"index":3},"extensions":{"KHR_materials_sheen":
                     {"sheenColorTexture":{"index":4},"sheenRoughnessTexture":{"index":5}}}},
                   {"pbrMetallicRoughness":{"metallicRoughnessTexture":{"index":3}}}])"));
  const auto use = [&](int index) {
    return value_of(open_source(temp / "m.gltf/images" / std::to_string(index))).material();
  };
  using enum Role;
  int index = 0;
  for (const Role role : {kColor, kNormal, kMask, kData, kColor, kData, kColor}) {
    EXPECT_EQ(use(index).value().role, role) << index;
    ++index;
  }
  EXPECT_FALSE(use(7));
  EXPECT_EQ(use(3)->slot, "metallicRoughnessTexture");
  EXPECT_EQ(use(0)->wrap_x, Wrap::kClamp);
  EXPECT_EQ(use(0)->wrap_y, Wrap::kMirror);
  EXPECT_EQ(use(1)->wrap_x, Wrap::kRepeat);
  EXPECT_EQ(use(0)->alpha_cutoff, 0.25F);
  EXPECT_FALSE(use(1)->alpha_cutoff);
}

TEST(Models, AChangeToTheMaterialOrTheImageChangesItsIdentity) {
  const TempFolder temp;
  const Folder folder = value_of(Folder::open(temp.path()));
  std::set<uint64_t> identities;
  for (const auto& [slot, seed] :
       {std::pair("normalTexture", 1), {"emissiveTexture", 0}, {"", 2}}) {
    if (seed != 0) write_file(temp / "a.png", png_of(scene(9, 9, seed)));
    if (*slot != 0) {
      write_file(temp / "m.gltf",
                 gltf(R"("images":[{"uri":"a.png"}],"textures":[{"source":0}],"materials":[{")" +
                      std::string(slot) + R"(":{"index":0}}])"));
    }
    const File file = value_of(folder.open_file("m.gltf"));
    file.wait_until_settled();
    identities.insert({file.stamp(), value_of(file.hash_content())});
  }
  EXPECT_EQ(identities.size(), 6U);
}

TEST(Models, NoUriLeadsOutOfTheFolderOrToAUrl) {
  const TempFolder temp;
  const Bytes png = png_of(scene(4, 4));
  for (const char* path : {"outside.png", "root/.hidden/a.png", "root/inside.png"})
    write_file(temp / path, png);
  fs::create_symlink("../outside.png", temp / "root/link.png");
  fs::create_symlink("..", temp / "root/up");
  const Folder folder = value_of(Folder::open(temp / "root"));
  const std::string outside = temp / "outside.png";
  int count = 0;
  const auto open = [&](const std::string& json) {
    const std::string name = "sub/" + std::to_string(count++) + ".gltf";
    write_file(temp / "root" / name, json);
    const Result<File> file = folder.open_file(name);
    return file.ok() ? "opened" : file.error().message;
  };
  EXPECT_EQ(open(gltf_naming("../inside.png")), "opened");
  for (const auto& [uri, cause] : std::vector<std::pair<std::string, const char*>>{
           {"../../outside.png", "outside the folder"},
           {"%2e%2e%2f%2E%2E/outside.png", "outside the folder"},
           {R"(..\\..\\outside.png)", "outside the folder"},
           {"../link.png", "no such texture"},
           {"../up/outside.png", "no such texture"},
           {"../.hidden/a.png", "no such texture"},
           {"../inside.png%00", "no file's name"},
           {outside, "no URL or absolute path"},
           {"%2F" + outside, "no URL or absolute path"},
           {"file://" + outside, "no URL or absolute path"},
           {R"(C:\\maps\\a.png)", "no URL or absolute path"}}) {
    EXPECT_MENTIONS(open(gltf_naming(uri)), cause);
    EXPECT_MENTIONS(
        open(gltf(
            R"("images":[{"bufferView":0}],"bufferViews":[{"buffer":0,"byteLength":9}],"buffers":[{"uri":")" +
            uri + "\"}]")),
        cause);
  }
  write_file(temp / "root/served.png", png);
  const RunningServer server(temp / "root");
  EXPECT_MENTIONS(open(gltf_naming(server.url("/v1/textures/served.png"))), "no URL");
  EXPECT_EQ(server.metric("mipstream_transcodes_total"), 0);
}

TEST(Models, CutAndMutatedModelsAreReadOrRefused) {
  const TempFolder temp;
  const Bytes image = Dds{4, 4, 1, {}, 71}.write(random_bytes(8));
  const auto failure = [&](ByteSpan bytes) {
    write_file(temp / "m", bytes);
    const Result<File> file = value_of(Folder::open(temp.path())).open_file("m");
    const Result<Contents> read = file.ok() ? read_contents(*file) : file.error();
    return read.ok() ? "" : read.error().message;
  };
  const std::string text = gltf_naming(data_uri(image));
  std::mt19937 random(3);
  for (const Bytes& model : {glb_of(image), joined({bytes_of(text)})}) {
    ASSERT_EQ(failure(model), "");
    for (size_t size = 0; size < model.size(); size += 37)
      EXPECT_NE(failure(ByteSpan(model).first(size)), "");
    for (int turn = 0; turn < 100; ++turn) {
      Bytes bytes = model;
      // These keep more of the JSON well formed than random bytes would.
      bytes[random() % (bytes.size() - image.size())] =
          std::string_view("0199-x \xFF")[random() % 8];
      EXPECT_EQ(failure(bytes).find("json.exception"), std::string::npos);
    }
  }
  for (
      const char* members :
      {R"("images":[7])", R"("images":[{"uri":[]}])", R"("images":[{"bufferView":-1}])",
       R"("images":[{"uri":"data:;base64,*"}],"materials":[3,{"normalTexture":"x","extensions":[1]}])",
       R"("images":[{"bufferView":0}],"buffers":[{"uri":"data:;base64,AAAA"}],
                                 "bufferViews":[{"buffer":0,"byteOffset":18446744073709551615,"byteLength":2}])"}) {
    EXPECT_MENTIONS(failure(bytes_of(gltf(members))), "the glTF model is damaged");
  }
  EXPECT_MENTIONS(
      failure(bytes_of(gltf("\"x\":" + std::string(100000, '[') + std::string(100000, ']')))),
      "has no image");
  EXPECT_MENTIONS(failure(bytes_of(gltf_naming("m"))), "a glTF model, not an image");
}

TEST(ModelCorpus, EmbeddedImagesAreBaseColours) {
  REQUIRE_CORPUS();
  for (const fs::path& path : corpus_files("game", ".glb")) {
    const File file = value_of(open_source(path));
    EXPECT_EQ(file.material().value().slot, "baseColorTexture");
    const TempFolder temp;
    write_file(temp / "image", value_of(file.read_up_to(0, file.size())));
    EXPECT_TRUE(widened(first_surface(file)) == magick_texels({temp / "image"})) << path;
  }
}

// Encodes losslessly and decodes, and gives the file that comes out.
Bytes round_trip(const fs::path& source, const fs::path& output) {
  const fs::path coded = fs::path(output).replace_extension("mstx");
  for (const Words& command :
       {Words{"encode", source, coded, "--lossless"}, {"decode", coded, output}}) {
    const Outcome outcome = run_mipstream(command);
    if (outcome.status != 0) throw std::runtime_error(outcome.err);
  }
  return read_file(output);
}

TEST(Programs, EveryTypeComesThroughEncodeAndTheServerWhateverItsName) {
  const TempFolder temp;
  const Image picture = scene_with_alpha(70, 66);
  std::vector<Bytes> files = {
      glb_of(png_of(picture)),
      pvr_file(3, 0, 128, 64, random_bytes(4096)),
      Ktx2{153, 8, 8, 0, 1, {random_bytes(32)}, true}.write(),
      Ktx2{97, 70, 3, 0, 1, {random_bytes(1680)}}.write(),
      joined({words({0x5CA1AB13, 0x04010404, 0x00040000, 0x00000100, 0xFFFFFDFC, ~0U}),
              random_bytes(8)}),
      convert(picture, {"-depth", "16", "-evaluate", "multiply", "0.93"}, "a.png")};
  for (const char* name : {"a.jpg", "a.webp", "a.tif", "a.tga", "a.bmp", "a.dds", "a.hdr"}) {
    files.push_back(convert(picture, {}, name));
  }
  files.push_back(value_of(sources::encode_exr(texels_of(files.back()).view())));
  fs::create_directory(temp / "root");
  const RunningServer server(temp / "root");
  for (size_t index = 0; index < files.size(); ++index) {
    SCOPED_TRACE(index);
    const std::string number = std::to_string(index);
    const fs::path source = temp / "root" / ("石 " + number + ".PNG");
    write_file(source, files[index]);
    const Image expected = first_surface(open_source(source));
    const fs::path output = temp / (expected.format == Format::kRgba16f ? "out.exr" : "out.png");
    EXPECT_TRUE(texels_of(round_trip(source, output)) == expected);
    const std::string url =
        server.url("/v1/textures/%E7%9F%B3%20" + number + (index == 0 ? ".PNG/images/0" : ".PNG"));
    fs::remove(output);
    EXPECT_EQ(run_mipstream({"decode", url + "?preset=lossless", output}).err, "");
    EXPECT_TRUE(texels_of(read_file(output)) == expected);

    write_file(temp / "half", ByteSpan(files[index]).first(files[index].size() / 2));
    const Outcome refused = run_mipstream({"encode", temp / "half", temp / "half.mstx"});
    EXPECT_EQ(refused.status, 1);
    EXPECT_MENTIONS(refused.err, (temp / "half").string() + ": the ");
    EXPECT_FALSE(fs::exists(temp / "half.mstx"));
  }
}

}  // namespace
}  // namespace mipstream::test
