/* The commands of insttrace. Each is a file here, and a row in the table in main.c. */
#pragma once

int command_check(int argc, char **argv);
int command_learn(int argc, char **argv);
int command_whatif(int argc, char **argv);
int command_mrc(int argc, char **argv);
int command_import(int argc, char **argv);
int command_export(int argc, char **argv);
int command_report(int argc, char **argv);
int command_summary(int argc, char **argv);
int command_dump(int argc, char **argv);
int command_sql(int argc, char **argv);
int command_flow(int argc, char **argv);
int command_characterize(int argc, char **argv);
