/* A host's own HTTP stack, in place of the library's sockets. The library still orders, retries,
 * checks and caches; the host only carries GET requests. */
#ifndef MIPSTREAM_TRANSPORT_H
#define MIPSTREAM_TRANSPORT_H

#include <mipstream/mipstream.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct mipstream_header {
  const char* name;
  const char* value;
} mipstream_header;

/* The callbacks run one at a time, on a library thread or in mipstream_destroy, and must not block.
 * Time limits are the host's: a request that is never answered is never retried. */
typedef struct mipstream_transport {
  uint32_t struct_size;
  void* user;
  /* Starts a GET. Answer it with mipstream_respond, now or later. */
  void (*get)(void* user, mipstream_client* client, uint64_t request, const char* url,
              const mipstream_header* headers, size_t header_count);
  /* Optional. The answer is no longer needed, and would be ignored. */
  void (*cancel)(void* user, uint64_t request);
} mipstream_transport;

typedef struct mipstream_response {
  uint32_t struct_size;
  /* The HTTP status, or 0 if there was no reply, which is retried. */
  uint32_t status;
  /* Content-Range, Retry-After, ETag and Location matter. */
  const mipstream_header* headers;
  size_t header_count;
  /* With a status of 0, the cause as text. */
  const void* body;
  size_t body_bytes;
} mipstream_response;

/* Any thread, until mipstream_destroy is called. */
MIPSTREAM_API void mipstream_respond(mipstream_client* client, uint64_t request,
                                     const mipstream_response* response);

#ifdef __cplusplus
}
#endif
#endif /* MIPSTREAM_TRANSPORT_H */
