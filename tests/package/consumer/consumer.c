/* Streams the .mstx file that it is given, and prints the size of the finest level that arrived. */
#include <mipstream/host.h>
#include <mipstream/transport.h>
#include <mipstream/vulkan.h>
#include <stdio.h>

static int create_image(void* user, mipstream_image image, const mipstream_image_desc* desc) {
  (void)image;
  *(mipstream_image_desc*)user = *desc;
  return 1;
}
static void destroy_image(void* user, mipstream_image image) { (void)user, (void)image; }
static void upload(void* user, const mipstream_image_region* to, const void* blocks, size_t bytes) {
  (void)user, (void)to, (void)blocks, (void)bytes;
}
static void copy(void* user, const mipstream_image_region* from, const mipstream_image_region* to) {
  (void)user, (void)from, (void)to;
}

int main(int argc, char** argv) {
  mipstream_image_desc latest = {0};
  const mipstream_host_device device = {sizeof device, 0,      0,   &latest, create_image,
                                        destroy_image, upload, copy};
  const mipstream_view view = {sizeof view, 0, 4096, 4096};
  mipstream_stats stats = {sizeof stats};
  mipstream_client* client = NULL;
  mipstream_texture texture = 0;
  if (argc != 2 || mipstream_create(NULL, &client) || mipstream_attach_host(client, &device) ||
      mipstream_open(client, argv[1], NULL, &texture) ||
      mipstream_set_views(client, texture, &view, 1)) {
    fprintf(stderr, "%s\n", mipstream_last_error());
    return 1;
  }
  do {
    mipstream_update(client);
    mipstream_get_stats(client, &stats);
  } while (stats.pending > 0);
  mipstream_destroy(client);
  printf("%s %ux%u\n", mipstream_version(), latest.width, latest.height);
  return 0;
}
