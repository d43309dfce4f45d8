/* The subcommands of tlc. Each takes its own name as argv[0] and returns the exit status. */
#pragma once

enum { STATUS_FAILED = 1, STATUS_USAGE = 2 };

int command_run(int argc, char **argv);
int command_learn(int argc, char **argv);
int command_verify(int argc, char **argv);
int command_plan(int argc, char **argv);
int command_inspect(int argc, char **argv);
int command_export(int argc, char **argv);
int command_clean(int argc, char **argv);
int command_report(int argc, char **argv);
int command_compress(int argc, char **argv);
int command_decompress(int argc, char **argv);
