#include "bench/harness/jpeg.h"

#include <cstdio>
#include <cstdlib>

// jpeglib.h needs FILE and size_t first.
#include <jpeglib.h>

namespace mipstream::bench {

Bytes encode_jpeg(ImageView image, int quality, bool optimise) {
  jpeg_error_mgr errors = {};
  jpeg_compress_struct jpeg = {};
  jpeg.err = jpeg_std_error(&errors);
  jpeg_create_compress(&jpeg);
  unsigned char* data = nullptr;
  unsigned long size = 0;
  jpeg_mem_dest(&jpeg, &data, &size);
  jpeg.image_width = image.width;
  jpeg.image_height = image.height;
  jpeg.input_components = 4;
  jpeg.in_color_space = JCS_EXT_RGBA;
  jpeg_set_defaults(&jpeg);
  jpeg_set_quality(&jpeg, quality, TRUE);
  jpeg.comp_info[0].h_samp_factor = jpeg.comp_info[0].v_samp_factor = 1;
  jpeg.optimize_coding = optimise ? TRUE : FALSE;

  std::vector<JSAMPROW> rows(image.height);
  for (uint32_t y = 0; y < image.height; ++y) rows[y] = const_cast<JSAMPROW>(image.row(y));
  jpeg_start_compress(&jpeg, TRUE);
  jpeg_write_scanlines(&jpeg, rows.data(), image.height);
  jpeg_finish_compress(&jpeg);
  jpeg_destroy_compress(&jpeg);
  Bytes file(data, data + size);
  std::free(data);
  return file;
}

void decode_jpeg(ByteSpan file, MutableImageView out) {
  jpeg_error_mgr errors = {};
  jpeg_decompress_struct jpeg = {};
  jpeg.err = jpeg_std_error(&errors);
  jpeg_create_decompress(&jpeg);
  jpeg_mem_src(&jpeg, file.data(), file.size());
  jpeg_read_header(&jpeg, TRUE);
  jpeg.out_color_space = JCS_EXT_RGBA;

  std::vector<JSAMPROW> rows(out.height);
  for (uint32_t y = 0; y < out.height; ++y) rows[y] = out.row(y);
  jpeg_start_decompress(&jpeg);
  while (jpeg.output_scanline < out.height) {
    jpeg_read_scanlines(&jpeg, &rows[jpeg.output_scanline], out.height - jpeg.output_scanline);
  }
  jpeg_finish_decompress(&jpeg);
  jpeg_destroy_decompress(&jpeg);
}

int jpeg_quality_for(ImageView image, double psnr) {
  Image decoded(image.width, image.height);
  int low = 1;
  int high = 100;
  while (low < high) {
    const int middle = (low + high) / 2;
    decode_jpeg(encode_jpeg(image, middle, false), decoded.mutable_view());
    if (rgb_psnr(decoded.view(), image) >= psnr) {
      high = middle;
    } else {
      low = middle + 1;
    }
  }
  return low;
}

}  // namespace mipstream::bench
