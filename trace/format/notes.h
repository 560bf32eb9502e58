/* The payloads of origin and notes segments. Decoded strings point into the payload. */
#pragma once

#include "trace/format/segment.h"
#include "trace/writer.h"

void origin_encode(struct buffer *buffer, const struct trace_origin *origin);
int origin_decode(struct span payload, struct trace_origin *origin);

/* A note is stored twice, and its serial number tells the copies. */
void note_encode(struct buffer *buffer, uint64_t serial, const struct record *note);

/* Returns 1 with the payload's next note of a known kind, 0 at its end, or -EBADMSG. */
int note_decode(struct span *payload, uint64_t *serial, struct record *note);
