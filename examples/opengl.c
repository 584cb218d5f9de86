/* Streams a texture into OpenGL 4.5 through the mode with no Vulkan, and draws it to a PPM file.
 * EGL gives it a context with no display.
 *
 *     example-opengl http://localhost:8080/v1/textures/earth.jpg earth.ppm */
#define GL_GLEXT_PROTOTYPES
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <GL/glcorearb.h>
#include <mipstream/host.h>
#include <stdio.h>
#include <stdlib.h>
#include <threads.h>

enum { kSide = 512, kMaxImages = 16 };

static void fail(const char* message) {
  fprintf(stderr, "example-opengl: %s\n", message);
  exit(1);
}

static void check(mipstream_status status) {
  if (status != MIPSTREAM_OK) fail(mipstream_last_error());
}

/* ---- The device: four callbacks, through which the library makes and fills textures ---- */

typedef struct Image {
  mipstream_image id; /* 0 in a free slot */
  GLuint name;
  GLenum format;
} Image;

/* One texture has only a few images at a time. A host with many would use a hash table. */
static Image* find(Image* images, mipstream_image id) {
  for (int slot = 0; slot < kMaxImages; ++slot) {
    if (images[slot].id == id) return &images[slot];
  }
  return NULL;
}

static int create_image(void* images, mipstream_image id, const mipstream_image_desc* desc) {
  Image* image = find(images, 0);
  if (image == NULL) return 0;
  image->id = id;
  image->format = mipstream_opengl_format(desc->format, desc->srgb);
  glCreateTextures(GL_TEXTURE_2D, 1, &image->name);
  glTextureStorage2D(image->name, desc->levels, image->format, desc->width, desc->height);
  glTextureParameteri(image->name, GL_TEXTURE_MIN_FILTER, GL_LINEAR_MIPMAP_LINEAR);
  glTextureParameteri(image->name, GL_TEXTURE_WRAP_S, GL_CLAMP_TO_EDGE);
  glTextureParameteri(image->name, GL_TEXTURE_WRAP_T, GL_CLAMP_TO_EDGE);
  return 1;
}

static void destroy_image(void* images, mipstream_image id) {
  Image* image = find(images, id);
  glDeleteTextures(1, &image->name);
  image->id = 0;
}

static void upload(void* images, const mipstream_image_region* to, const void* blocks,
                   size_t bytes) {
  const Image* image = find(images, to->image);
  if (image->format == GL_SRGB8_ALPHA8 || image->format == GL_RGBA8) {
    glTextureSubImage2D(image->name, to->level, to->x, to->y, to->width, to->height, GL_RGBA,
                        GL_UNSIGNED_BYTE, blocks);
  } else {
    glCompressedTextureSubImage2D(image->name, to->level, to->x, to->y, to->width, to->height,
                                  image->format, (GLsizei)bytes, blocks);
  }
}

static void copy(void* images, const mipstream_image_region* from,
                 const mipstream_image_region* to) {
  glCopyImageSubData(find(images, from->image)->name, GL_TEXTURE_2D, from->level, from->x, from->y,
                     0, find(images, to->image)->name, GL_TEXTURE_2D, to->level, to->x, to->y, 0,
                     to->width, to->height, 1);
}

/* ---- Plain OpenGL ---- */

static EGLDisplay open_context(void) {
  const EGLint version[] = {EGL_CONTEXT_MAJOR_VERSION, 4, EGL_CONTEXT_MINOR_VERSION, 5, EGL_NONE};
  EGLDisplay display = eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL);
  if (!eglInitialize(display, NULL, NULL) || !eglBindAPI(EGL_OPENGL_API))
    fail("EGL does not start");
  EGLContext context = eglCreateContext(display, EGL_NO_CONFIG_KHR, EGL_NO_CONTEXT, version);
  if (context == EGL_NO_CONTEXT) fail("there is no OpenGL 4.5");
  eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, context);
  return display;
}

static void add_shader(GLuint program, GLenum stage, const char* source) {
  const GLuint shader = glCreateShader(stage);
  glShaderSource(shader, 1, &source, NULL);
  glCompileShader(shader);
  glAttachShader(program, shader);
}

static void draw_to_file(GLuint texture, int srgb, const char* path) {
  const GLuint program = glCreateProgram();
  add_shader(program, GL_VERTEX_SHADER,
             "#version 450\n out vec2 uv; void main() {"
             "  uv = vec2(gl_VertexID & 1, gl_VertexID >> 1);"
             "  gl_Position = vec4(2 * uv - 1, 0, 1); }");
  add_shader(program, GL_FRAGMENT_SHADER,
             "#version 450\n uniform sampler2D image; in vec2 uv; out vec4 color;"
             "void main() { color = texture(image, uv); }");
  glLinkProgram(program);

  GLuint target, framebuffer, no_vertices;
  glCreateRenderbuffers(1, &target);
  glNamedRenderbufferStorage(target, srgb ? GL_SRGB8_ALPHA8 : GL_RGBA8, kSide, kSide);
  glCreateFramebuffers(1, &framebuffer);
  glNamedFramebufferRenderbuffer(framebuffer, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, target);
  glCreateVertexArrays(1, &no_vertices);

  glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
  glEnable(GL_FRAMEBUFFER_SRGB);
  glViewport(0, 0, kSide, kSide);
  glUseProgram(program);
  glBindVertexArray(no_vertices);
  glBindTextureUnit(0, texture);
  glDrawArrays(GL_TRIANGLE_STRIP, 0, 4);

  static unsigned char rgb[kSide * kSide * 3];
  glReadPixels(0, 0, kSide, kSide, GL_RGB, GL_UNSIGNED_BYTE, rgb);
  if (glGetError() != GL_NO_ERROR) fail("OpenGL reports an error");
  FILE* file = fopen(path, "wb");
  if (file == NULL || fprintf(file, "P6 %d %d 255\n", kSide, kSide) < 0 ||
      fwrite(rgb, sizeof rgb, 1, file) != 1 || fclose(file) != 0) {
    perror(path);
    exit(1);
  }
}

/* ---- The host ---- */

int main(int argc, char** argv) {
  if (argc != 3) {
    fputs("usage: example-opengl URL|FILE OUT.ppm\n", stderr);
    return 2;
  }
  EGLDisplay display = open_context();

  mipstream_client* client = NULL;
  check(mipstream_create(NULL, &client));
  Image images[kMaxImages] = {{0}};
  const mipstream_host_device device = {.struct_size = sizeof device,
                                        .formats = MIPSTREAM_FORMAT_BIT(MIPSTREAM_FORMAT_BC7),
                                        .user = images,
                                        .create_image = create_image,
                                        .destroy_image = destroy_image,
                                        .upload = upload,
                                        .copy = copy};
  check(mipstream_attach_host(client, &device));

  /* Only the levels that this size needs are fetched. */
  mipstream_texture texture = 0;
  check(mipstream_open(client, argv[1], NULL, &texture));
  const mipstream_view view = {
      .struct_size = sizeof view, .screen_width = kSide, .screen_height = kSide};
  check(mipstream_set_views(client, texture, &view, 1));

  /* A game would draw whatever it has after each update. We wait for the final picture. */
  mipstream_stats stats = {.struct_size = sizeof stats};
  do {
    thrd_sleep(&(struct timespec){.tv_nsec = 16000000}, NULL);
    check(mipstream_update(client));
    mipstream_event event = {.struct_size = sizeof event};
    while (mipstream_next_event(client, &event)) {
      if (event.type == MIPSTREAM_EVENT_FAILED) fail(event.message);
      if (event.type == MIPSTREAM_EVENT_WARNING) fprintf(stderr, "warning: %s\n", event.message);
    }
    mipstream_get_stats(client, &stats);
  } while (stats.pending > 0);

  mipstream_texture_state state = {.struct_size = sizeof state};
  check(mipstream_get_state(client, texture, &state));
  draw_to_file(find(images, state.image)->name, state.srgb, argv[2]);
  printf("Drew from level %u, after %llu bytes\n", state.first_level,
         (unsigned long long)stats.bytes_received);

  mipstream_destroy(client);
  eglReleaseThread();
  eglTerminate(display);
  return 0;
}
