#include "tui/draw/canvas.h"

#include <stdarg.h>
#include <string.h>

#include "common/text.h"

#define COLUMN_GAP 2

int canvas_reset(struct canvas *canvas, int width, int height)
{
    size_t count = (size_t)MAX(width, 1) * (size_t)MAX(height, 1);
    struct cell *cells = reallocarray(canvas->cells, count, sizeof(*cells));
    if (!cells) {
        canvas_free(canvas);
        return -ENOMEM;
    }
    for (size_t i = 0; i < count; i++)
        cells[i] = (struct cell){.text = " "};
    canvas->cells = cells;
    canvas->width = width;
    canvas->height = height;
    return 0;
}

void canvas_free(struct canvas *canvas)
{
    free(TAKE(canvas->cells));
    canvas->width = canvas->height = 0;
}

void canvas_print(FILE *out, const struct canvas *canvas)
{
    for (int y = 0; y < canvas->height; y++) {
        for (int x = 0; x < canvas->width; x++)
            fputs(canvas->cells[y * canvas->width + x].text, out);
        fputc('\n', out);
    }
}

struct area area_whole(struct canvas *canvas)
{
    return (struct area){.canvas = canvas, .width = canvas->width, .height = canvas->height};
}

static struct area take(struct area *area, int size, bool across, bool from_end)
{
    area->x = area->y = 0;
    struct area part = *area;
    int *extent = across ? &area->width : &area->height;
    size = MIN(MAX(size, 0), *extent);
    *extent -= size;
    *(across ? &part.width : &part.height) = size;
    if (from_end)
        *(across ? &part.left : &part.top) += *extent;
    else
        *(across ? &area->left : &area->top) += size;
    return part;
}

struct area area_take_top(struct area *area, int rows)
{
    return take(area, rows, false, false);
}

struct area area_take_bottom(struct area *area, int rows)
{
    return take(area, rows, false, true);
}

struct area area_take_left(struct area *area, int columns)
{
    return take(area, columns, true, false);
}

struct area area_take_right(struct area *area, int columns)
{
    return take(area, columns, true, true);
}

struct area area_take_column(struct area *area, int count)
{
    struct area part = area_take_left(area, (area->width + COLUMN_GAP) / count - COLUMN_GAP);
    area_take_left(area, COLUMN_GAP);
    return part;
}

static struct cell *cell_at(const struct area *area, int x)
{
    if (x < 0 || x >= area->width || area->y < 0 || area->y >= area->height)
        return NULL;
    return &area->canvas->cells[(area->top + area->y) * area->canvas->width + area->left + x];
}

static void put_cell(struct area *area, unsigned style, const char *text, size_t length)
{
    struct cell *cell = cell_at(area, area->x++);
    if (cell) {
        *cell = (struct cell){.style = style | area->attributes};
        memcpy(cell->text, text, length);
    }
}

static void put_glyph(struct area *area, unsigned style, const struct text_glyph *glyph)
{
    size_t length = strlen(glyph->text);
    if ((unsigned char)glyph->text[0] < 0x80) {
        for (size_t i = 0; i < length; i++)
            put_cell(area, style, glyph->text + i, 1);
    } else if (glyph->columns == 0) {
        struct cell *base = cell_at(area, area->x - 1);
        if (base && !base->text[0])
            base = cell_at(area, area->x - 2);
        if (base && strlen(base->text) + length < sizeof(base->text))
            memcpy(strchr(base->text, '\0'), glyph->text, length + 1);
    } else if (area->x + glyph->columns > area->width) {
        area->x += glyph->columns;
    } else {
        for (int i = 0; i < glyph->columns; i++)
            put_cell(area, style, glyph->text, i ? 0 : length);
    }
}

int area_measure(const struct area *area, const char *text)
{
    return text_measure(text, area->canvas->ascii);
}

void area_put(struct area *area, unsigned style, const char *text)
{
    while (*text) {
        struct text_glyph glyph = text_next_glyph(&text, area->canvas->ascii);
        put_glyph(area, style, &glyph);
    }
}

void area_printf(struct area *area, unsigned style, const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    area_put(area, style, text);
}

void area_repeat(struct area *area, unsigned style, const char *text, int count)
{
    struct text_glyph glyph = text_next_glyph(&text, area->canvas->ascii);
    while (count-- > 0)
        put_glyph(area, style, &glyph);
}

void area_newline(struct area *area)
{
    area->x = 0;
    area->y++;
}

void area_field(struct area *area, unsigned style, const char *text, int columns, enum align align)
{
    if (columns <= 0)
        return;
    const char *dots = area_pick(area, "…", "~");
    int end = area->x + columns, needed = area_measure(area, text);
    if (needed > columns && align == ALIGN_PATH) {
        area_put(area, style, dots);
        while (needed >= columns)
            needed -= text_next_glyph(&text, area->canvas->ascii).columns;
    }
    if (align == ALIGN_RIGHT)
        area_repeat(area, style, " ", columns - needed);
    bool cut = needed > columns;
    while (*text) {
        struct text_glyph glyph = text_next_glyph(&text, area->canvas->ascii);
        if (area->x + glyph.columns > end - cut)
            break;
        put_glyph(area, style, &glyph);
    }
    area_repeat(area, style, dots, cut);
    area_repeat(area, style, " ", end - area->x);
}

void area_wrap(struct area *area, unsigned style, const char *text)
{
    while (*(text += strspn(text, " "))) {
        char word[512];
        size_t length = MIN(strcspn(text, " "), sizeof(word) - 1);
        snprintf(word, sizeof(word), "%.*s", (int)length, text);
        if (area->x && area->x + area_measure(area, word) > area->width)
            area_newline(area);
        area_put(area, style, word);
        text += length;
        area_repeat(area, style, " ", *text == ' ');
    }
}

void area_title(struct area *area, const char *title, const char *note)
{
    struct area row = area_take_top(area, 1);
    const char *rule = area_pick(&row, "─", "-");
    area_put(&row, INK_FAINT, rule);
    area_printf(&row, STYLE_BOLD, " %s ", title);
    int room = note && *note ? area_measure(&row, note) + 3 : 0;
    if (row.x + room > row.width)
        room = 0;
    area_repeat(&row, INK_FAINT, rule, row.width - row.x - room);
    if (room)
        area_printf(&row, INK_FAINT, " %s %s", note, rule);
}

static void put_for_chart(void *context, const char *text, int colour)
{
    if (*text == '\n')
        area_newline(context);
    else
        area_put(context,
                 colour >= 0             ? INK_TENANT + (unsigned)colour
                 : colour == CHART_FAINT ? INK_FAINT
                                         : INK_PLAIN,
                 text);
}

void area_chart(struct area *area, const struct chart *chart)
{
    chart_draw(chart, &(struct chart_screen){area->width, area->height, area->canvas->ascii,
                                             put_for_chart, area});
}
