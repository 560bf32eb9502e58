/* Prints the rows of a query. Each returns the result of the last sqlite3_step. */
#pragma once

#include "trace/sql/database.h"

int results_print_csv(FILE *out, sqlite3_stmt *query);
int results_print_table(FILE *out, sqlite3_stmt *query);

/* The members "columns" and "rows" of an object. */
int results_print_json(FILE *out, sqlite3_stmt *query);
