/* The mode with no Vulkan, for OpenGL, Direct3D or Metal: the library decodes on its own threads,
 * and hands finished blocks to the host. The callbacks run on the render thread, and must take
 * effect in the order of their calls. All but image_bytes run only inside mipstream_update,
 * mipstream_detach and mipstream_destroy. */
#ifndef MIPSTREAM_HOST_H
#define MIPSTREAM_HOST_H

#include <mipstream/mipstream.h>

#ifdef __cplusplus
extern "C" {
#endif

#define MIPSTREAM_FORMAT_BIT(format) (UINT64_C(1) << (format))
/* The most that write_page_table is given. */
#define MIPSTREAM_PAGE_TABLE_BYTES (16 + 16 * 8192)

/* A 2D image; each level is max(1, n / 2) a side. The size need not be a multiple of a block. */
typedef struct mipstream_image_desc {
  uint32_t width, height, levels;
  mipstream_format format;
  uint32_t srgb;
  uint32_t layers; /* above 1 for an array */
  uint32_t faces;  /* 6 for a cube map, or else 1 */
} mipstream_image_desc;

/* In texels. A corner is a block's corner, and a size is whole blocks or ends at the level's edge.
 */
typedef struct mipstream_image_region {
  mipstream_image image;
  uint32_t level, x, y, width, height;
  uint32_t slice; /* layer * faces + face */
} mipstream_image_region;

typedef struct mipstream_host_device {
  uint32_t struct_size;
  /* The longest side of an image. Default 16384. */
  uint32_t max_image_size;
  /* MIPSTREAM_FORMAT_BIT of each format that the host can sample. RGBA8 is taken for granted. */
  uint64_t formats;
  void* user;
  /* Returns 0 if there is no memory for it. */
  int (*create_image)(void* user, mipstream_image image, const mipstream_image_desc* desc);
  void (*destroy_image)(void* user, mipstream_image image);
  /* `blocks` holds tightly packed rows of blocks. */
  void (*upload)(void* user, const mipstream_image_region* to, const void* blocks, size_t bytes);
  /* As glCopyImageSubData. The regions have one size and format, and may lie in one image. */
  void (*copy)(void* user, const mipstream_image_region* from, const mipstream_image_region* to);
  /* Optional. What an image will count against the budget; by default, the bytes of its blocks. */
  uint64_t (*image_bytes)(void* user, const mipstream_image_desc* desc);
  /* Only for virtual textures. Replaces the start of the buffer that mipstream.glsl reads. */
  void (*write_page_table)(void* user, const void* words, size_t bytes);
  /* The most layers times faces of an image. Default 1, which refuses cube maps and arrays. */
  uint32_t max_array_layers;
} mipstream_host_device;

/* The client must have no device attached. */
MIPSTREAM_API mipstream_status mipstream_attach_host(mipstream_client* client,
                                                     const mipstream_host_device* device);

#ifdef __cplusplus
}
#endif
#endif /* MIPSTREAM_HOST_H */
