pkg_check_modules(vips REQUIRED IMPORTED_TARGET vips>=8.14)
pkg_check_modules(source_formats REQUIRED IMPORTED_TARGET libtiff-4>=4.5 OpenEXR>=3.1 libzstd zlib)
find_package(astcenc REQUIRED)
find_package(nlohmann_json REQUIRED)
mipstream_library(sources
  SOURCES file.cpp file_type.cpp folder.cpp gltf.cpp image_reader.cpp images.cpp model_images.cpp
          readers/astc_decoder.cpp readers/band_decoder.cpp readers/exr.cpp readers/level_bytes.cpp
          readers/stored_reader.cpp readers/surface_reader.cpp readers/tiff_planes.cpp
          readers/vips_color.cpp readers/vips_load.cpp readers/vips_reader.cpp
          readers/vips_support.cpp
  PUBLIC mipstream_core
  PRIVATE mipstream_block_decoders mipstream_blocks mipstream_container mipstream_file_parsers
          mipstream_mips PkgConfig::vips PkgConfig::source_formats astcenc::astcenc
          nlohmann_json::nlohmann_json)
