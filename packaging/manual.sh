#!/usr/bin/env bash
# Makes the man page from the command's own help: manual.sh OUTPUT TLC...
set -euo pipefail
output=$1
shift
tlc=("$@")

# shellcheck disable=SC2016 # the backquotes are the help's, for bold
as_roff() {
    "${tlc[@]}" "$@" | sed -e 's/\\/\\e/g; s/-/\\-/g; s/`\([^`]*\)`/\\fB\1\\fR/g' -e "s/^[.']/\\\\\&&/"
}

describe_command() {
    as_roff help "$1" | sed -E '
        s/^Usage: (.*)/.SS \1/
        s/^  (\\-.,|   ) (\\-\\-[a-z\\-]+( [^ ]+)?) *(.*)/.TP\n\\fB\1 \2\\fR\n\4/
        s/\\fB +/\\fB/
        s/^Example:/.PP\n&/
        s/^  (.*)/.RS\n.EX\n\1\n.EE\n.RE/
        /^$/d'
}

describe_settings() {
    as_roff help settings | sed -E '
        s/^(TLC_[A-Z_]+) *(.*)/.TP\n\\fB\1\\fR \2/
        s/^Durations/.PP\n&/
        s/^ +//
        /^$/d'
}

commands=$("${tlc[@]}" --help | sed -n '/^Example/q; /^  help /d; s/^  \([a-z]\+\) .*/\1/p')
{
    cat <<END
.TH TLC 1 "" "$("${tlc[@]}" --version)" "User Commands"
.SH NAME
tlc \\- checkpoint and resume an unmodified MPI solver
.SH SYNOPSIS
.B LD_PRELOAD=libtlc.so mpirun
.IR ARGUMENT ...
.br
.B tlc
.I COMMAND
.RI [ OPTION ]...
.SH DESCRIPTION
With libtlc.so preloaded, an MPI solver saves checkpoints as it iterates.
If it is killed, the same command carries on from the last one.
SIGUSR1 saves and carries on.
SIGTERM saves, and then acts as it would have.
.SH COMMANDS
END
    for command in $commands; do describe_command "$command"; done
    echo .SH ENVIRONMENT
    describe_settings
    cat <<'END'
.SH EXIT STATUS
.TP
.B 75
The job has stopped for its wall time, or has set a checkpoint aside. Launch it again.
.TP
.B 78
A setting or the registration file is wrong.
.PP
Otherwise a job's status is the solver's own.
That of the other commands is 0 for success, 1 for a failure and 2 for a mistake on the command line.
.SH SEE ALSO
.BR mpirun (1),
and the manual in
.I share/doc/libtlc
under the same prefix as tlc.
END
} >"$output.tmp"
mv "$output.tmp" "$output"
