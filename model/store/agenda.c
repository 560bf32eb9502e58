#include "model/store/agenda.h"

static inline struct appointment *meld(struct appointment *a, struct appointment *b)
{
    if (!a || !b)
        return a ? a : b;
    bool a_first = a->time != b->time ? a->time < b->time : a->serial < b->serial;
    struct appointment *parent = a_first ? a : b, *child = a_first ? b : a;
    child->previous = parent;
    child->next = parent->child;
    if (child->next)
        child->next->previous = child;
    parent->child = child;
    return parent;
}

/* In pairs from the left, then those pairs from the right: this is what bounds the cost. */
static struct appointment *meld_siblings(struct appointment *first)
{
    struct appointment *pairs = NULL, *root = NULL;
    while (first) {
        struct appointment *second = first->next, *rest = second ? second->next : NULL;
        struct appointment *pair = meld(first, second);
        pair->next = pairs;
        pairs = pair;
        first = rest;
    }
    while (pairs) {
        struct appointment *rest = pairs->next;
        root = meld(root, pairs);
        pairs = rest;
    }
    return root;
}

void agenda_cancel(struct agenda *agenda, struct appointment *appointment)
{
    if (!appointment->serial)
        return;
    if (appointment == agenda->first) {
        agenda->first = NULL;
    } else {
        struct appointment *previous = appointment->previous;
        *(previous->child == appointment ? &previous->child : &previous->next) = appointment->next;
        if (appointment->next)
            appointment->next->previous = previous;
    }
    agenda->first = meld(agenda->first, meld_siblings(appointment->child));
    appointment->serial = 0;
}

void agenda_book(struct agenda *agenda, struct appointment *appointment, int64_t time)
{
    if (appointment->serial)
        agenda_cancel(agenda, appointment);
    appointment->time = time;
    appointment->serial = ++agenda->serial;
    appointment->child = NULL;
    agenda->first = meld(agenda->first, appointment);
}
