#include "bench/core/progress.h"

#include <pthread.h>
#include <stdarg.h>
#include <string.h>
#include <sys/ioctl.h>

#include "common/clock.h"
#include "common/text.h"
#include "common/units.h"

#define REDRAW_NS (200 * NS_PER_MS)

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct {
    char heading[160], step[128];
    int64_t expected_end, began, drawn_at;
    uint64_t ops, bytes;
    bool shown;
} line;

/* 0 when there is no terminal to draw on, or this job is in its background. */
static int terminal_columns(void)
{
    struct winsize size;
    const char *kind = getenv("TERM");
    if (ioctl(STDERR_FILENO, TIOCGWINSZ, &size) < 0 || (kind && !strcmp(kind, "dumb")) ||
        tcgetpgrp(STDERR_FILENO) != getpgrp())
        return 0;
    return size.ws_col ? size.ws_col : 80;
}

static void draw(int64_t now)
{
    line.drawn_at = now;
    int columns = terminal_columns();
    if (!columns)
        return;
    char left[48] = "", rates[80] = "", text[512];
    double seconds = clock_seconds(now - line.began);
    long remaining = (long)((line.expected_end - now) / NS_PER_S);
    if (remaining > 0)
        snprintf(left, sizeof left, ", %ld:%02ld left", remaining / 60, remaining % 60);
    if (line.ops && seconds > 0)
        snprintf(rates, sizeof rates, "  %s ops/s  %s",
                 units_count((double)line.ops / seconds).text,
                 units_rate((double)line.bytes / seconds).text);
    snprintf(text, sizeof text, "%s%s%s%s  %.1f s%s", line.heading, left, *line.heading ? ": " : "",
             line.step, seconds, rates);
    fputc('\r', stderr);
    text_print_cell(stderr, text, columns - 1);
    line.shown = true;
}

void progress_heading(int64_t expected_end, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    pthread_mutex_lock(&lock);
    vsnprintf(line.heading, sizeof line.heading, format, arguments);
    line.expected_end = expected_end;
    pthread_mutex_unlock(&lock);
    va_end(arguments);
}

void progress_step(const char *name)
{
    pthread_mutex_lock(&lock);
    snprintf(line.step, sizeof line.step, "%s", name);
    line.ops = line.bytes = 0;
    line.began = clock_now();
    draw(line.began);
    pthread_mutex_unlock(&lock);
}

void progress_add(uint64_t ops, uint64_t bytes)
{
    pthread_mutex_lock(&lock);
    line.ops += ops;
    line.bytes += bytes;
    int64_t now = clock_now();
    if (now - line.drawn_at >= REDRAW_NS)
        draw(now);
    pthread_mutex_unlock(&lock);
}

void progress_clear(void)
{
    pthread_mutex_lock(&lock);
    if (TAKE_LEAVING(line.shown, false))
        fputs("\r\033[K", stderr);
    pthread_mutex_unlock(&lock);
}
