/* Each gives the length that it has written, or zlib's error, which is negative. */

#include <stddef.h>
#include <stdint.h>
#include <zlib.h>

int64_t compress_into(Bytef *room, size_t capacity, const Bytef *text, size_t length) {
    uLongf written = capacity;
    int status = compress(room, &written, text, length);
    return status == Z_OK ? (int64_t)written : status;
}

int64_t uncompress_into(Bytef *room, size_t capacity, const Bytef *text, size_t length) {
    uLongf written = capacity;
    int status = uncompress(room, &written, text, length);
    return status == Z_OK ? (int64_t)written : status;
}
