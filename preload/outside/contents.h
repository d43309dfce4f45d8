/* The bytes of a file. Each is false, with errno set, if the file fails it or is too short. */
#pragma once

#include "base/bytes.h"

/* Appends the first `size` bytes. */
bool contents_read(const char *path, uint64_t size, struct bytes *contents);

/* Hashes the first `size` bytes: all of them, or evenly spaced samples if they exceed `budget`. */
bool contents_hash(const char *path, uint64_t size, uint64_t budget, uint64_t *hash);

/* Makes these the file's bytes. The file keeps its identity, and if it has them, its date. */
bool contents_write(const char *path, const void *data, uint64_t size);

/* 0 if there is none. */
char contents_last_byte(const char *path, uint64_t size);
