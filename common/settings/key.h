/* The table of keys, and the types of their values. Private to the settings. */
#pragma once

#include "common/settings.h"
#include "common/units.h"

struct key;

struct key_type {
    /* Leaves the field alone on failure. */
    int (*parse)(const struct key *key, const char *text, void *field, struct error *error);
    /* Text that `parse` reads back exactly. A field may have any number of values: this gives the
     * one at `index`, or returns false. */
    bool (*format)(const struct key *key, const void *field, size_t index, char *text, size_t size);
    void (*unset)(void *field); /* also releases what it holds */
    /* Only for quantities, which have a range. */
    struct units_text (*bound)(double value);
};

#define VALUE_TEXT_SIZE (SETTINGS_GLOB_LIMIT + 32)

struct key {
    struct setting_info info; /* first, so that a pointer to it leads back here */
    const struct key_type *type;
    size_t offset; /* in struct settings, or struct tenant_settings */
    double min, max;
    const char *zero;           /* the word for a 0 that turns the feature off */
    const char *const *choices; /* in the order of their enum or bits; ends with NULL */
    bool starts_unset;          /* info.fallback only describes what happens then */
};

extern const struct key key_table[];
extern const size_t key_count;

extern const struct key_type type_size, type_rate, type_time, type_count, type_number, type_choice,
    type_switch, type_encoding, type_directory, type_filter, type_rules;

/* `holder` is the struct settings or tenant_settings that the key belongs to. */
static inline bool key_format(const struct key *key, const void *holder, size_t index,
                              char text[VALUE_TEXT_SIZE])
{
    return key->type->format(key, (const char *)holder + key->offset, index, text, VALUE_TEXT_SIZE);
}

static inline uint64_t key_bit(const struct key *key)
{
    return UINT64_C(1) << (key - key_table);
}
