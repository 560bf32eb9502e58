#include <pthread.h>
#include <sched.h>
#include <string.h>

#include "fs/measure/ring.h"
#include "tests/unit.h"

#define PRODUCERS 4
#define MESSAGES 20000

struct message {
    uint32_t producer, number;
    unsigned char filler[];
};

static struct ring ring;

static size_t filler_size(uint32_t number)
{
    return number * 37 % 500;
}

static void *produce(void *argument)
{
    for (uint32_t number = 0; number < MESSAGES; number++) {
        struct message *message;
        while (!(message = ring_reserve(&ring, sizeof(*message) + filler_size(number), 0)))
            sched_yield();
        *message = (struct message){(uint32_t)(uintptr_t)argument, number};
        /* Ones, so that stale filler would pass for a committed header. */
        memset(message->filler, 1, filler_size(number));
        ring_commit(message);
    }
    return NULL;
}

static void each_producers_messages_arrive_whole_and_in_order(UNUSED_STATE)
{
    assert_int_equal(ring_init(&ring, 64 * KIB), 0);
    pthread_t threads[PRODUCERS];
    for (uintptr_t i = 0; i < PRODUCERS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, produce, (void *)i), 0);
    uint32_t next[PRODUCERS] = {0};
    for (int taken = 0; taken < PRODUCERS * MESSAGES; ring_give_back(&ring)) {
        const struct message *message = ring_peek(&ring);
        if (!message) {
            sched_yield();
            continue;
        }
        assert_in_range(message->producer, 0, PRODUCERS - 1);
        assert_int_equal(message->number, next[message->producer]++);
        assert_null(memchr(message->filler, 0, filler_size(message->number)));
        ring_consume(&ring);
        taken++;
    }
    for (int i = 0; i < PRODUCERS; i++)
        pthread_join(threads[i], NULL);
    assert_null(ring_peek(&ring));
    ring_free(&ring);
}

static void a_full_ring_refuses_and_keeps_its_spare_room(UNUSED_STATE)
{
    assert_int_equal(ring_init(&ring, 4096), 0);
    void *first = ring_reserve(&ring, 56, 1024), *message;
    int count = 1;
    for (; (message = ring_reserve(&ring, 56, 1024)); count++)
        ring_commit(message);
    assert_int_equal(count, (4096 - 1024) / 64);
    assert_non_null(ring_reserve(&ring, 1016, 0));
    assert_null(ring_reserve(&ring, 1, 0));

    assert_null(ring_peek(&ring));
    ring_commit(first);
    assert_ptr_equal(ring_peek(&ring), first);
    ring_consume(&ring);
    assert_null(ring_reserve(&ring, 1, 0));
    ring_give_back(&ring);
    assert_ptr_equal(ring_reserve(&ring, 1, 0), first);
    ring_free(&ring);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_producers_messages_arrive_whole_and_in_order),
        cmocka_unit_test(a_full_ring_refuses_and_keeps_its_spare_room),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
