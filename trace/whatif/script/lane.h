/* Writes one lane of a script, judging each stretch of a thread before it goes to the tape. */
#pragma once

#include "trace/whatif/script/pacing.h"
#include "trace/whatif/script/script.h"

/* What is known about a request's sender without judging. Zeroed is nothing. */
struct habit {
    bool known;
    uint8_t loop;   /* enum loop */
    uint16_t depth; /* 0 for as recorded */
};

/* Zeroed, with `number` set, is empty. */
struct lane {
    uint32_t number;
    uint64_t replies;      /* steps so far that somebody waits for */
    int64_t last_ns;       /* the latest arrival, or reply before it */
    int64_t wake_ns;       /* what that reply added to the pause after it */
    struct buffer flying;  /* of struct lane_reply: those that had not come by `last_ns` */
    struct buffer steps;   /* not yet on the tape */
    struct buffer timings; /* one for each */
    size_t judged;
    struct habit habit;
    enum loop loop;   /* of the thread's previous stretch */
    unsigned deepest; /* the most that the thread has had in flight */
};

struct lane_reply {
    int64_t time_ns, wake_ns;
};

void lane_free(struct lane *lane);

/* Takes in the replies up to a time. Returns how many are still to come. */
size_t lane_catch_up(struct lane *lane, int64_t time_ns);

/* Counts a request as sent. */
void lane_send(struct lane *lane, const struct step *step, int64_t latency_ns);

int lane_append(struct lane *lane, struct script *script, const struct step *step,
                struct timing timing, struct habit habit, struct error *error);
int lane_flush(struct lane *lane, struct script *script, struct error *error);
