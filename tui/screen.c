#include "tui/screen.h"

#include <curses.h>
#include <langinfo.h>
#include <locale.h>
#include <poll.h>
#include <signal.h>
#include <string.h>

#include "common/clock.h"
#include "common/terminal.h"
#include "tui/input.h"
#include "tui/panel/panel.h"

#define ESCAPE_DELAY_MS 25
#define CONTROL_L 0x0c

static volatile sig_atomic_t stopped;

static void on_stop(UNUSED int number)
{
    stopped = 1;
}

/* endwin is not safe in a handler, but the process is lost, and the user's terminal need not be. */
static void on_crash(int number)
{
    endwin();
    raise(number);
}

/* The signals that end or resize the run stay blocked except while waiting, so none is missed. */
static void catch_signals(sigset_t *while_waiting)
{
    static const int stops[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};
    static const int crashes[] = {SIGSEGV, SIGBUS, SIGABRT, SIGFPE, SIGILL};
    sigset_t blocked;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGWINCH);
    for (size_t i = 0; i < ARRAY_SIZE(stops); i++) {
        sigaction(stops[i], &(struct sigaction){.sa_handler = on_stop}, NULL);
        sigaddset(&blocked, stops[i]);
    }
    for (size_t i = 0; i < ARRAY_SIZE(crashes); i++)
        sigaction(crashes[i],
                  &(struct sigaction){.sa_handler = on_crash, .sa_flags = (int)SA_RESETHAND}, NULL);
    sigprocmask(SIG_BLOCK, &blocked, while_waiting);
}

/* A UTF-8 locale that is named but not installed is common over ssh. */
static bool start_utf8(void)
{
    if (!setlocale(LC_CTYPE, "") && terminal_is_utf8())
        setlocale(LC_CTYPE, "C.UTF-8");
    return strcmp(nl_langinfo(CODESET), "UTF-8") == 0;
}

static int colour_of(unsigned ink)
{
    static const struct chart_colour roles[INK_COUNT] = {
        [INK_PLAIN] = {NULL, -1, -1},         [INK_OTHERS] = {NULL, 246, COLOR_WHITE},
        [INK_FAINT] = {NULL, 244, -1},        [INK_ACCENT] = {NULL, 73, COLOR_CYAN},
        [INK_GOOD] = {NULL, 71, COLOR_GREEN}, [INK_WARNING] = {NULL, 178, COLOR_YELLOW},
        [INK_BAD] = {NULL, 196, COLOR_RED},   [INK_RULE] = {NULL, 239, -1},
    };
    const struct chart_colour *colour =
        ink >= INK_TENANT && ink < INK_OTHERS ? chart_colour(ink - INK_TENANT) : &roles[ink];
    return COLORS == 256 ? colour->xterm : colour->ansi;
}

static void use_style(unsigned style, bool coloured)
{
    unsigned ink = style & INK_MASK, paper = style >> 8 & INK_MASK;
    attr_t attributes = (style & STYLE_BOLD ? A_BOLD : 0) | (style & STYLE_REVERSE ? A_REVERSE : 0);
    if ((ink == INK_FAINT || ink == INK_RULE) && (!coloured || COLORS != 256))
        attributes |= A_DIM;
    int pair = coloured && (ink || paper) ? alloc_pair(colour_of(ink), colour_of(paper)) : 0;
    attr_set(attributes, (short)MAX(pair, 0), NULL);
}

static void show(const struct canvas *canvas)
{
    unsigned style = INK_PLAIN;
    use_style(style, false);
    erase();
    for (int y = 0; y < canvas->height; y++) {
        for (int x = 0; x < canvas->width; x++) {
            const struct cell *cell = &canvas->cells[y * canvas->width + x];
            if (!cell->text[0] || (cell->style == INK_PLAIN && strcmp(cell->text, " ") == 0))
                continue;
            if (cell->style != style)
                use_style(style = cell->style, canvas->coloured);
            mvaddstr(y, x, cell->text);
        }
    }
    refresh();
}

static void take_mouse(struct session *session)
{
    MEVENT event;
    if (getmouse(&event) != OK)
        return;
    if (event.bstate & BUTTON1_PRESSED)
        input_click(session, event.x, event.y);
    else if (event.bstate & (BUTTON4_PRESSED | BUTTON5_PRESSED))
        input_key(session, event.bstate & BUTTON4_PRESSED ? INPUT_UP : INPUT_DOWN);
}

static int translate(wint_t code)
{
    static const int keys[][2] = {
        {KEY_UP, INPUT_UP},
        {KEY_DOWN, INPUT_DOWN},
        {KEY_LEFT, INPUT_LEFT},
        {KEY_RIGHT, INPUT_RIGHT},
        {KEY_PPAGE, INPUT_PAGE_UP},
        {KEY_NPAGE, INPUT_PAGE_DOWN},
        {KEY_HOME, INPUT_HOME},
        {KEY_END, INPUT_END},
        {KEY_ENTER, INPUT_ENTER},
        {KEY_BACKSPACE, INPUT_BACKSPACE},
        {KEY_F(1), '?'},
        {KEY_F(3), '/'},
        {KEY_F(4), '/'},
        {KEY_F(6), 's'},
        {KEY_F(10), 'q'},
    };
    for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
        if (keys[i][0] == (int)code)
            return keys[i][1];
    return 0;
}

static void take_input(struct session *session)
{
    wint_t code;
    for (int kind; !session->finished && (kind = get_wch(&code)) != ERR;) {
        if (kind == KEY_CODE_YES && code == KEY_MOUSE)
            take_mouse(session);
        else if (kind == KEY_CODE_YES)
            input_key(session, translate(code));
        else if (code == CONTROL_L)
            clearok(curscr, TRUE);
        else
            input_key(session, code == '\b' ? INPUT_BACKSPACE : (int)code);
    }
}

static void run(struct session *session, struct canvas *canvas)
{
    sigset_t while_waiting;
    catch_signals(&while_waiting);
    while (!session->finished && !stopped) {
        int64_t due = session_tick(session);
        if (canvas_reset(canvas, COLS, LINES) == 0) {
            panel_draw_all(session, canvas);
            show(canvas);
        }
        struct pollfd keyboard = {.fd = STDIN_FILENO, .events = POLLIN};
        struct timespec wait = clock_timespec(MAX(due - clock_now(), 0));
        ppoll(&keyboard, 1, due == TIME_NEVER ? NULL : &wait, &while_waiting);
        if (keyboard.revents & (POLLHUP | POLLERR | POLLNVAL))
            return;
        take_input(session);
    }
}

int screen_run(struct session *session, bool ascii, bool coloured, struct error *error)
{
    CLEANUP(canvas_free) struct canvas canvas = {.ascii = !start_utf8() || ascii};
    SCREEN *screen = newterm(NULL, stdout, stdin);
    if (!screen || !tigetstr("cup")) {
        if (screen)
            endwin();
        return error_set(error, -ENOTTY,
                         "cannot draw on a terminal of type '%s'; set TERM, or use --once",
                         getenv("TERM") ? getenv("TERM") : "");
    }
    canvas.coloured = coloured && has_colors() && start_color() == OK;
    if (canvas.coloured)
        use_default_colors();
    cbreak();
    noecho();
    curs_set(0);
    keypad(stdscr, TRUE);
    nodelay(stdscr, TRUE);
    set_escdelay(ESCAPE_DELAY_MS);
    mousemask(BUTTON1_PRESSED | BUTTON4_PRESSED | BUTTON5_PRESSED, NULL);
    mouseinterval(0);
    run(session, &canvas);
    endwin();
    delscreen(screen);
    return 0;
}
