/* The mipstream client: open textures by URL, say what is on screen, and call mipstream_update once
 * a frame. A client needs somewhere to put texels: <mipstream/vulkan.h> or <mipstream/host.h>.
 *
 * Structs grow at their end, so each starts with its size, and zero selects a field's default:
 *     mipstream_config config = {sizeof config};
 * The library copies what it keeps of a struct or string before the call returns.
 *
 * Threads. Calls on one client must not overlap; "the render thread" is whichever makes them. Only
 * functions marked "any thread" are exempt. No call waits for the network, the disk or the GPU,
 * unless it says so. A callback must not call the library, other than its any-thread functions. */
#ifndef MIPSTREAM_MIPSTREAM_H
#define MIPSTREAM_MIPSTREAM_H

#include <stddef.h>
#include <stdint.h>

#if defined(__GNUC__)
#define MIPSTREAM_API __attribute__((visibility("default")))
#else
#define MIPSTREAM_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

typedef enum mipstream_status {
  MIPSTREAM_OK = 0,
  MIPSTREAM_ERROR_INVALID_ARGUMENT = 1,
  MIPSTREAM_ERROR_INCOMPLETE = 2, /* a file ends early; the levels that it holds still show */
  MIPSTREAM_ERROR_CORRUPT = 3,
  MIPSTREAM_ERROR_UNSUPPORTED = 4,
  MIPSTREAM_ERROR_TOO_LARGE = 5, /* over a budget or a limit */
  MIPSTREAM_ERROR_NOT_FOUND = 6,
  MIPSTREAM_ERROR_DENIED = 7, /* by the server, or by a certificate that does not verify */
  MIPSTREAM_ERROR_GONE = 8,
  MIPSTREAM_ERROR_UNAVAILABLE = 9,
  MIPSTREAM_ERROR_CANCELLED = 10,
  MIPSTREAM_ERROR_IO = 11,
  MIPSTREAM_ERROR_DEVICE = 12,
  MIPSTREAM_STATUS_MAX_ENUM = 0x7FFFFFFF
} mipstream_status;

typedef enum mipstream_format {
  MIPSTREAM_FORMAT_AUTO = 0,
  MIPSTREAM_FORMAT_RGBA8 = 1,
  MIPSTREAM_FORMAT_BC1 = 2,
  MIPSTREAM_FORMAT_BC3 = 3,
  MIPSTREAM_FORMAT_BC4 = 4,
  MIPSTREAM_FORMAT_BC5 = 5,
  MIPSTREAM_FORMAT_BC7 = 6,
  MIPSTREAM_FORMAT_ETC1 = 7, /* also valid as ETC2 RGB */
  MIPSTREAM_FORMAT_R16 = 8,
  MIPSTREAM_FORMAT_RGBA16 = 9,
  MIPSTREAM_FORMAT_RGBA16F = 10,
  MIPSTREAM_FORMAT_BC6H = 11, /* unsigned */
  MIPSTREAM_FORMAT_ETC2 = 12, /* RGB */
  MIPSTREAM_FORMAT_ETC2_RGBA = 13,
  MIPSTREAM_FORMAT_EAC_R11 = 14,
  MIPSTREAM_FORMAT_EAC_RG11 = 15,
  MIPSTREAM_FORMAT_ASTC_4X4 = 16, /* LDR */
  MIPSTREAM_FORMAT_MAX_ENUM = 0x7FFFFFFF
} mipstream_format;

/* Any thread. The VkFormat, and OpenGL's sized internal format; 0 if `format` names none. `srgb`
 * changes nothing where a format has no such variant. ETC1 goes as ETC2. */
MIPSTREAM_API uint32_t mipstream_vulkan_format(mipstream_format format, uint32_t srgb);
MIPSTREAM_API uint32_t mipstream_opengl_format(mipstream_format format, uint32_t srgb);

/* Any thread. Such as "1.2.3". */
MIPSTREAM_API const char* mipstream_version(void);
/* Any thread. Why this thread's last failed call failed. */
MIPSTREAM_API const char* mipstream_last_error(void);
/* Any thread. Such as "bc7", or NULL past the last format. */
MIPSTREAM_API const char* mipstream_format_name(mipstream_format format);

/* ---- The client ---- */

typedef struct mipstream_client mipstream_client;
struct mipstream_transport; /* <mipstream/transport.h> */

enum {
  /* Plain HTTP only: do not try the server's WebSocket session. */
  MIPSTREAM_CLIENT_NO_SESSION = 1,
  /* Fetch only what is in view, and nothing ahead of the motion. */
  MIPSTREAM_CLIENT_NO_PREFETCH = 2,
  /* Show new detail at once. */
  MIPSTREAM_CLIENT_NO_FADE = 4
};

typedef struct mipstream_config {
  uint32_t struct_size;
  uint32_t flags;
  /* All GPU memory of the client, pools and scratch included. Default 256 MiB. */
  uint64_t gpu_budget;
  /* Coded chunks kept in memory. Default 64 MiB. */
  uint64_t cpu_budget;
  /* Texels decoded and uploaded by one mipstream_update. Default 4 Mi. */
  uint64_t frame_texels;
  /* The most of the GPU budget that virtual textures' pools take. Default 0.75. */
  float virtual_share;
  /* How long new detail takes to fade in. Default 0.2. */
  float fade_seconds;
  /* Added to the level that a view asks for; positive values fetch less. */
  float lod_bias;
  /* Threads that decode on the CPU. Default: one less than the cores, from 1 to 4. */
  uint32_t decode_threads;
  /* A folder that keeps chunks across runs and serves them offline. Default: none. */
  const char* cache_folder;
  /* Default 1 GiB. */
  uint64_t cache_budget;
  /* A PEM file of the authorities to trust instead of the system's. */
  const char* ca_file;
  /* A connection that stays silent this long is retried. Default 15. */
  float stall_seconds;
  /* Called on a library thread after a server refuses `url`; it may block. Returns a bearer token
   * for that server, valid until the next call, or NULL to give up. */
  const char* (*refresh_token)(void* user, const char* url);
  void* refresh_token_user;
  /* Carries HTTP requests in place of the library's sockets. */
  const struct mipstream_transport* transport;
} mipstream_config;

/* `config` may be NULL. */
MIPSTREAM_API mipstream_status mipstream_create(const mipstream_config* config,
                                                mipstream_client** client);
/* Closes every texture and detaches. Waits for the library's threads and its GPU work. */
MIPSTREAM_API void mipstream_destroy(mipstream_client* client);

/* Frees all that the client holds on its device, which may be lost; waits for its GPU work.
 * Textures stay open, and are rebuilt from the chunks in hand once a device is attached again. */
MIPSTREAM_API void mipstream_detach(mipstream_client* client);

/* The per-frame call: takes in what arrived, and starts fetches, decodes and evictions. Make it
 * before recording a frame. Images that it replaced must not be used in later commands. Fails with
 * MIPSTREAM_ERROR_DEVICE when the device is lost: detach, then attach a new one. */
MIPSTREAM_API mipstream_status mipstream_update(mipstream_client* client);

/* Takes effect over the next updates. Fails if the tails of the open textures would not fit. */
MIPSTREAM_API mipstream_status mipstream_set_gpu_budget(mipstream_client* client, uint64_t bytes);
/* Any thread. 0 lifts the limit. */
MIPSTREAM_API void mipstream_set_bandwidth_limit(mipstream_client* client,
                                                 uint64_t bytes_per_second);
/* Any thread. Sends a header with each request below `url_prefix`, such as "https://example.com".
 * A NULL value removes it. */
MIPSTREAM_API mipstream_status mipstream_set_header(mipstream_client* client,
                                                    const char* url_prefix, const char* name,
                                                    const char* value);

/* ---- Textures ---- */

/* Never 0, and never reused by a client. */
typedef uint64_t mipstream_texture;
/* One GPU image with its mips. Never reused by a client; 0 is none. */
typedef uint64_t mipstream_image;

typedef enum mipstream_kind {
  /* One image that gains and loses whole levels, and is sampled like any other. */
  MIPSTREAM_KIND_ORDINARY = 0,
  /* Tiles in a shared pool, sampled through <mipstream/mipstream.glsl>. For any size, but
   * not for cube maps or arrays. */
  MIPSTREAM_KIND_VIRTUAL = 1,
  /* Virtual if it can be, and is larger than 4096 on a side. */
  MIPSTREAM_KIND_BY_SIZE = 2,
  MIPSTREAM_KIND_MAX_ENUM = 0x7FFFFFFF
} mipstream_kind;

typedef enum mipstream_effort {
  MIPSTREAM_EFFORT_AUTO = 0, /* fine for BC7 and ASTC from lossless and high-quality streams */
  MIPSTREAM_EFFORT_FAST = 1,
  MIPSTREAM_EFFORT_FINE = 2,
  MIPSTREAM_EFFORT_MAX_ENUM = 0x7FFFFFFF
} mipstream_effort;

/* What the texels mean. A later version may add roles. */
typedef enum mipstream_role {
  MIPSTREAM_ROLE_COLOR = 0,
  MIPSTREAM_ROLE_NORMAL = 1, /* xy = 2 rg - 1, and z = sqrt(max(0, 1 - dot(xy, xy))) */
  MIPSTREAM_ROLE_DATA = 2,   /* four unrelated channels */
  MIPSTREAM_ROLE_MASK = 3,   /* one channel, in red */
  MIPSTREAM_ROLE_MAX_ENUM = 0x7FFFFFFF
} mipstream_role;

/* What a sampler should find beyond an edge. */
typedef enum mipstream_wrap {
  MIPSTREAM_WRAP_AUTO = 0, /* in options: as the texture says */
  MIPSTREAM_WRAP_CLAMP = 1,
  MIPSTREAM_WRAP_REPEAT = 2,
  MIPSTREAM_WRAP_MIRROR = 3,
  MIPSTREAM_WRAP_MAX_ENUM = 0x7FFFFFFF
} mipstream_wrap;

typedef struct mipstream_texture_options {
  uint32_t struct_size;
  mipstream_kind kind;
  mipstream_format format; /* default: the best that the device has */
  mipstream_effort effort; /* of the block encoder */
  void* user;              /* comes back in events */
  mipstream_wrap wrap_x, wrap_y;
} mipstream_texture_options;

/* Starts to fetch a texture's coarsest levels, which then stay resident. `url` is a server's
 * http(s)://host/v1/textures/<path>, the URL of a .mstx file, or a local path. `options` may be
 * NULL. What goes wrong later is reported by an event. */
MIPSTREAM_API mipstream_status mipstream_open(mipstream_client* client, const char* url,
                                              const mipstream_texture_options* options,
                                              mipstream_texture* texture);
/* Its image must not be used in commands submitted after the next update. */
MIPSTREAM_API void mipstream_close(mipstream_client* client, mipstream_texture texture);

/* A part of a texture that is on screen. */
typedef struct mipstream_view {
  uint32_t struct_size;
  /* Scales this view's claim on bandwidth and memory. Default 1. */
  float importance;
  /* The pixels that the part spans along u and along v, where it is nearest. The level is chosen
   * as a trilinear sampler would choose it. */
  double screen_width, screen_height;
  /* The part, from 0 to 1. All zero is the whole texture. */
  double u0, v0, u1, v1;
} mipstream_view;

/* Replaces what is seen of a texture; a count of 0 says that it left the screen. Views hold until
 * they are replaced, so only changes need a call. They add to what GPU feedback reports. */
MIPSTREAM_API mipstream_status mipstream_set_views(mipstream_client* client,
                                                   mipstream_texture texture,
                                                   const mipstream_view* views, size_t count);

typedef struct mipstream_texture_state {
  uint32_t struct_size;
  /* The last failure reported for it. A texture that has an image keeps it. */
  mipstream_status status;
  /* The rest is zero until there is a picture. */
  uint64_t width, height; /* of level 0 */
  uint64_t revision;
  uint32_t levels;
  mipstream_kind kind; /* ordinary or virtual */
  mipstream_format format;
  uint32_t srgb;
  uint32_t has_alpha;
  /* The texture's level that is level 0 of `image`. */
  uint32_t first_level;
  /* The resident levels of an ordinary texture; the tail of a virtual one. */
  mipstream_image image;
  /* A virtual texture's tile pool, which it shares with others of its format. */
  mipstream_image pool;
  /* To fade new levels in, sample `image` no finer than this. It falls to 0 without an event. */
  float min_lod;
  /* The finest level that a view asks for. */
  uint32_t wanted_level;
  /* The uvec4 that the functions of <mipstream/mipstream.glsl> take. */
  uint32_t shader_params[4];
  mipstream_role role;
  mipstream_wrap wrap_x, wrap_y;
  /* `image` has layers * faces slices. A cube map has 6 faces: +X, -X, +Y, -Y, +Z, -Z. */
  uint32_t layers, faces;
} mipstream_texture_state;

MIPSTREAM_API mipstream_status mipstream_get_state(mipstream_client* client,
                                                   mipstream_texture texture,
                                                   mipstream_texture_state* state);

typedef struct mipstream_tile {
  uint32_t level, x, y; /* a tile is 256 texels a side */
} mipstream_tile;

/* Writes up to `capacity` of a virtual texture's resident tiles, and returns how many it has. */
MIPSTREAM_API size_t mipstream_get_resident_tiles(mipstream_client* client,
                                                  mipstream_texture texture, mipstream_tile* tiles,
                                                  size_t capacity);

/* ---- Events and statistics ---- */

typedef enum mipstream_event_type {
  /* The texture has a new `image`, `pool` or `shader_params`: get its state and rebind it. */
  MIPSTREAM_EVENT_CHANGED = 1,
  /* Part or all of the texture cannot be had, and will not be asked for again. */
  MIPSTREAM_EVENT_FAILED = 2,
  /* A fault that the library keeps retrying or works around. `texture` may be 0. */
  MIPSTREAM_EVENT_WARNING = 3,
  MIPSTREAM_EVENT_MAX_ENUM = 0x7FFFFFFF
} mipstream_event_type;

typedef struct mipstream_event {
  uint32_t struct_size;
  mipstream_event_type type;
  mipstream_texture texture;
  void* user;
  mipstream_status status;
  const char* message; /* names the URL and the cause; valid until the next update */
} mipstream_event;

/* Returns 1 and the next event of the last update, or 0. The next update drops those left. */
MIPSTREAM_API int mipstream_next_event(mipstream_client* client, mipstream_event* event);

typedef struct mipstream_stats {
  uint32_t struct_size;
  uint32_t textures;
  /* Opens, levels and tiles under way. At 0, and with nothing fading, the picture is final for
   * the views and the feedback so far; feedback lags by the frames in flight. */
  uint32_t pending;
  uint32_t fading;
  uint64_t gpu_bytes; /* as the device reports them */
  uint64_t gpu_budget;
  uint64_t cpu_bytes; /* coded chunks in memory */
  /* Totals since the client was created. */
  uint64_t bytes_received; /* from the network, headers included, and from local files */
  uint64_t bytes_from_cache;
  uint64_t requests;
  uint64_t retries;
  uint64_t chunks_received;
  uint64_t chunks_cancelled;
  uint64_t texels_decoded_on_gpu;
  uint64_t texels_decoded_on_cpu;
  uint64_t evictions; /* of levels and tiles */
  /* Now: the size of the virtual textures' pools, and the part that tiles take. */
  uint64_t pool_bytes;
  uint64_t pool_bytes_used;
} mipstream_stats;

MIPSTREAM_API void mipstream_get_stats(mipstream_client* client, mipstream_stats* stats);

#ifdef __cplusplus
}
#endif
#endif /* MIPSTREAM_MIPSTREAM_H */
