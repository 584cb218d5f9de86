find_package(Protobuf REQUIRED)

set(generated ${PROJECT_BINARY_DIR}/generated)
set(messages ${generated}/proto/manifest.pb.cc ${generated}/proto/session.pb.cc)
list(TRANSFORM messages REPLACE "cc$" "h" OUTPUT_VARIABLE message_headers)
file(MAKE_DIRECTORY ${generated})
add_custom_command(OUTPUT ${messages} ${message_headers}
  COMMAND protobuf::protoc --cpp_out=${generated} proto/manifest.proto proto/session.proto
  WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
  DEPENDS manifest.proto session.proto)

mipstream_library(proto SOURCES manifest.cpp routes.cpp session.cpp ${messages}
  PUBLIC mipstream_container mipstream_codecs PRIVATE protobuf::libprotobuf-lite)
target_include_directories(mipstream_proto SYSTEM PRIVATE ${generated})
