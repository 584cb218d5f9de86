/* Runs a client on the host's Vulkan device.
 *
 * It needs Vulkan 1.1, no extension, and a queue with graphics or compute that the host also
 * samples the textures on. mipstream_update and mipstream_detach submit to that queue, so nothing
 * else may use it during those calls. Order on the queue is all the synchronisation there is:
 * commands submitted after an update see its results, and a replaced image is freed once the
 * commands submitted before that update have finished, however many frames are in flight.
 *
 * Optional features: textureCompressionBC, textureCompressionASTC_LDR or textureCompressionETC2,
 * without which textures are uncompressed; fragmentStoresAndAtomics, for feedback. */
#ifndef MIPSTREAM_VULKAN_H
#define MIPSTREAM_VULKAN_H

#include <mipstream/mipstream.h>
#include <vulkan/vulkan_core.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum mipstream_decoder {
  /* Compute shaders, unless the driver is a software one or they cannot run on it. */
  MIPSTREAM_DECODER_AUTO = 0,
  /* Compute shaders, for each codec and format that has them, on any driver. */
  MIPSTREAM_DECODER_GPU = 1,
  MIPSTREAM_DECODER_CPU = 2,
  MIPSTREAM_DECODER_MAX_ENUM = 0x7FFFFFFF
} mipstream_decoder;

typedef struct mipstream_vulkan_device {
  uint32_t struct_size;
  uint32_t queue_family;
  /* The library links no Vulkan loader: it finds every function through this one. */
  PFN_vkGetInstanceProcAddr get_instance_proc_addr;
  VkInstance instance;
  VkPhysicalDevice physical_device;
  VkDevice device;
  VkQueue queue;
  /* What `device` was created with. NULL is none. */
  const VkPhysicalDeviceFeatures* enabled_features;
  mipstream_decoder decoder;
} mipstream_vulkan_device;

/* The client must have no device attached. Compiles pipelines, so it takes a while. */
MIPSTREAM_API mipstream_status mipstream_attach_vulkan(mipstream_client* client,
                                                       const mipstream_vulkan_device* device);

typedef struct mipstream_vulkan_image {
  uint32_t struct_size;
  VkFormat format;
  VkImage image;
  VkImageView view;     /* of all its levels and layers */
  VkImageLayout layout; /* the one that it is in between updates; leave it so */
  uint32_t width, height, levels;
  uint32_t array_layers; /* six for each cube */
  /* 2D, CUBE, 2D_ARRAY or CUBE_ARRAY. Without imageCubeArray, an array of cubes is a 2D_ARRAY. */
  VkImageViewType view_type;
} mipstream_vulkan_image;

/* `image` is the `image` or `pool` of a mipstream_texture_state. */
MIPSTREAM_API mipstream_status mipstream_get_vulkan_image(mipstream_client* client,
                                                          mipstream_image image,
                                                          mipstream_vulkan_image* result);

/* The storage buffers that <mipstream/mipstream.glsl> uses. They last until the device is detached.
 */
typedef struct mipstream_vulkan_buffers {
  uint32_t struct_size;
  VkDescriptorBufferInfo page_table;
  /* Each update reads back and clears what the frames before it wrote here. */
  VkDescriptorBufferInfo feedback;
} mipstream_vulkan_buffers;

MIPSTREAM_API mipstream_status mipstream_get_vulkan_buffers(mipstream_client* client,
                                                            mipstream_vulkan_buffers* result);

#ifdef __cplusplus
}
#endif
#endif /* MIPSTREAM_VULKAN_H */
