# shellcheck shell=bash
# Bash completion for tlc. Commands and options come from its own help, so they are never stale.

_tlc_offer() {
    mapfile -t COMPREPLY < <(compgen -W "$1" -- "${COMP_WORDS[COMP_CWORD]}")
}

_tlc() {
    local tlc=${1/#\~/$HOME} command=${COMP_WORDS[1]} i commands
    COMPREPLY=()
    for ((i = 2; i < COMP_CWORD; i++)); do
        [[ ${COMP_WORDS[i]} == -- ]] || continue
        # The user's own command follows, which the bash-completion package knows how to finish.
        if declare -F _command_offset >/dev/null; then _command_offset $((i + 1)); fi
        return
    done
    commands=$("$tlc" --help 2>/dev/null | sed -n '/^Example/q; s/^  \([a-z]\+\) .*/\1/p')
    if ((COMP_CWORD == 1)); then
        _tlc_offer "$commands --help --version"
    elif [[ $command == help ]]; then
        _tlc_offer "$commands settings"
    elif [[ ${COMP_WORDS[COMP_CWORD]} == -* ]]; then
        _tlc_offer "$("$tlc" help "$command" 2>/dev/null |
            sed -n 's/^  \(-.,\|   \) \(--[a-z-]\+\).*/\2/p')"
    fi
}

complete -o default -F _tlc tlc
