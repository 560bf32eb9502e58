/* The life of a mount, from the command line to the end of its trace. */
#pragma once

int daemon_main(int argc, char **argv);
