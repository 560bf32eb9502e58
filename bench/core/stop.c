#include "bench/core/stop.h"

#include <limits.h>
#include <linux/futex.h>
#include <signal.h>
#include <sys/syscall.h>

#include "common/clock.h"

atomic_int stop_signal;

static void on_signal(int number)
{
    int saved = errno;
    atomic_store(&stop_signal, number);
    syscall(SYS_futex, &stop_signal, FUTEX_WAKE_PRIVATE, INT_MAX, NULL, NULL, 0);
    errno = saved;
}

void stop_catch_signals(void)
{
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP, SIGPIPE};
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART}, old;
    for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
        sigaction(numbers[i], &action, &old);
        if (numbers[i] == SIGHUP && old.sa_handler == SIG_IGN) /* nohup */
            sigaction(SIGHUP, &old, NULL);
    }
    /* A file size limit is then an error like any other. */
    signal(SIGXFSZ, SIG_IGN);
}

int stop_check(struct error *error)
{
    return stop_requested() ? error_set(error, -EINTR, "interrupted") : 0;
}

bool stop_sleep_until(int64_t when)
{
    struct timespec until = clock_timespec(when);
    while (!stop_requested() && clock_now() < when)
        syscall(SYS_futex, &stop_signal, FUTEX_WAIT_BITSET_PRIVATE, 0, &until, NULL,
                FUTEX_BITSET_MATCH_ANY);
    return !stop_requested();
}

void stop_resignal(void)
{
    int number = atomic_load(&stop_signal);
    if (number) {
        signal(number, SIG_DFL);
        raise(number);
    }
}
