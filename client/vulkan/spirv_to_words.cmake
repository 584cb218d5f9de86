# Writes the binary file FROM to TO, as comma-separated little-endian words.
file(READ ${FROM} bytes HEX)
string(REGEX REPLACE "(..)(..)(..)(..)" "0x\\4\\3\\2\\1,\n" words "${bytes}")
file(WRITE ${TO} "${words}")
