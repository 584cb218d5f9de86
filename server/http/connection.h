// The two protocols of a socket. Each call returns at once, and runs on the socket's loop.
#pragma once

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>

#include "server/http/router.h"

namespace mipstream::server {

namespace asio = boost::asio;
using asio::ip::tcp;
using Socket = asio::basic_stream_socket<tcp, asio::io_context::executor_type>;

void serve_http(Socket socket, Services& services);

// `upgrade` is the request that asked for the session, as it came.
void serve_session(Socket socket, std::string upgrade, Services& services);

}  // namespace mipstream::server
