#pragma once

/* Runs insttop, and returns its exit status. */
int insttop_main(int argc, char **argv);
