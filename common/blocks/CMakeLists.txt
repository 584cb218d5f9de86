mipstream_add_modules()
