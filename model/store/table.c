#include "model/store/table.h"

#include "common/random.h"

static size_t home_of(const struct table *table, uint64_t key)
{
    return random_mix(key) & (table->size - 1);
}

/* The cell of `key`, or the free one where it would go. */
static struct table_cell *find(const struct table *table, uint64_t key)
{
    size_t at = home_of(table, key);
    while (table->cells[at].value && table->cells[at].key != key)
        at = (at + 1) & (table->size - 1);
    return &table->cells[at];
}

static int grow(struct table *table)
{
    struct table larger = {.size = MAX(table->size * 2, 16), .count = table->count};
    larger.cells = calloc(larger.size, sizeof(*larger.cells));
    if (!larger.cells)
        return -ENOMEM;
    for (size_t i = 0; i < table->size; i++)
        if (table->cells[i].value)
            *find(&larger, table->cells[i].key) = table->cells[i];
    free(table->cells);
    *table = larger;
    return 0;
}

uintptr_t table_get(const struct table *table, uint64_t key)
{
    return table->count ? find(table, key)->value : 0;
}

int table_put(struct table *table, uint64_t key, uintptr_t value)
{
    if (table->count * 2 >= table->size && !table_get(table, key) && grow(table) < 0)
        return -ENOMEM;
    struct table_cell *cell = find(table, key);
    table->count += !cell->value;
    *cell = (struct table_cell){key, value};
    return 0;
}

void table_remove(struct table *table, uint64_t key)
{
    if (!table->count)
        return;
    size_t mask = table->size - 1;
    size_t hole = (size_t)(find(table, key) - table->cells);
    if (!table->cells[hole].value)
        return;
    /* Cells that probed past the hole move back into it, so there are no tombstones. */
    for (size_t at = (hole + 1) & mask; table->cells[at].value; at = (at + 1) & mask) {
        if (((at - home_of(table, table->cells[at].key)) & mask) >= ((at - hole) & mask)) {
            table->cells[hole] = table->cells[at];
            hole = at;
        }
    }
    table->cells[hole].value = 0;
    table->count--;
}

void table_free(struct table *table)
{
    free(table->cells);
    *table = (struct table){0};
}
