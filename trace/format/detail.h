/* The payload of a detail segment: requests and events, with each path once. Nothing carries
 * over from one segment to the next. */
#pragma once

#include "trace/format/segment.h"
#include "trace/record.h"

struct detail_encoder;

struct detail_encoder *detail_encoder_create(void);
void detail_encoder_destroy(struct detail_encoder *encoder); /* takes NULL */

/* Takes a request or an event. Returns true when the segment is full and must be encoded. */
bool detail_add(struct detail_encoder *encoder, const struct record *record);
bool detail_is_empty(const struct detail_encoder *encoder);

/* Moves the records to `payload`, and sets the segment's times. */
void detail_encode(struct detail_encoder *encoder, struct payload *payload,
                   struct segment *segment);

struct detail_decoder;

struct detail_decoder *detail_decoder_create(void);
void detail_decoder_destroy(struct detail_decoder *decoder); /* takes NULL */

/* Starts on a payload, which the records' strings then point into. -EBADMSG if it is malformed. */
int detail_decode(struct detail_decoder *decoder, struct span payload);

/* False at the end. Skips records of kinds that only a later release knows. */
bool detail_next(struct detail_decoder *decoder, struct record *record);
bool detail_is_done(const struct detail_decoder *decoder); /* no record is left */
