# shellcheck shell=bash
# Completion for the instfs programs. Options, commands, workloads and settings come from --help.

_instfs_terms() { # HELP HEADING
    sed -n "/^$2.*:\$/,/^\$/s/^  \([a-z][A-Za-z0-9._-]*\)\( .*\)\?\$/\1/p" <<<"$1"
}

# The words that a setting takes, where it takes words.
_instfs_values() { # KEY
    instfs --help 2>/dev/null | tr -s ' \n' ' ' |
        sed -n "s/.* Settings:\( [^;]*;[^)]*)\)* $1 [^(]*(\([a-z0-9, -]*\); default.*/\2/p" |
        grep -v ' to ' | tr -d ,
}

# Adds the lines of standard input that start with PREFIX. Nothing in them is expanded.
_instfs_offer() { # PREFIX
    local word
    while IFS= read -r word; do
        [[ $word && $word == "$1"* ]] && COMPREPLY+=("$word")
    done
}

_instfs_mounts() { # PREFIX
    _instfs_offer "$1" < <(findmnt -ln -t fuse.instfs -o TARGET 2>/dev/null)
}

_instfs() {
    local program=$1 word=$2 before=$3 command='' help key=''
    COMPREPLY=()
    help=$("$program" --help 2>/dev/null)
    if ((COMP_CWORD > 1)) && grep -qxF -- "${COMP_WORDS[1]}" <<<"$(_instfs_terms "$help" Commands)"; then
        command=${COMP_WORDS[1]}
        help=$("$program" "$command" --help 2>/dev/null)
    fi

    # Bash splits KEY=VALUE into three words.
    if [[ ${COMP_WORDS[COMP_CWORD]} == = ]]; then
        key=${COMP_WORDS[COMP_CWORD - 1]} word=
    elif [[ $before == = ]]; then
        key=${COMP_WORDS[COMP_CWORD - 2]}
    elif [[ ${program##*/} == instfs && $before == --* && $before != --set ]]; then
        key=$before
    fi
    key=${key#--}

    if [[ $key =~ ^[a-z.-]+$ && $key != foreground ]]; then
        _instfs_offer "$word" < <(_instfs_values "$key" | tr ' ' '\n')
    elif [[ $before == -m || $before == --mount ]]; then
        _instfs_mounts "$word"
    elif [[ $word == -* ]]; then
        _instfs_offer "$word" < <(
            sed -n 's/^  \(-., \|    \)\(--[a-z0-9.-]*\).*/\2/p' <<<"$help"
            [[ ${program##*/} == instfs ]] && _instfs_terms "$help" Settings | sed '/^tenant\./d; s/^/--/'
        )
    elif [[ $command == set || $before == --sweep || ($before == --set && $help != *Workloads:*) ]]; then
        _instfs_offer "$word" < <(_instfs_terms "$(instfs --help 2>/dev/null)" Settings | sed 's/$/=/')
        compopt -o nospace 2>/dev/null
    elif [[ ${program##*/} == insttop ]]; then
        _instfs_mounts "$word"
    elif [[ $before != -* ]]; then
        _instfs_offer "$word" < <(
            ((COMP_CWORD == 1)) && _instfs_terms "$help" Commands
            _instfs_terms "$help" Workloads
            _instfs_terms "$help" Scenarios
        )
    fi
    return 0
}

complete -o default -F _instfs instfs instctl insttop instbench insttrace
