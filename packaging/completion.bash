# SPDX-License-Identifier: BSD-3-Clause
# Completion for each of floorplane's programs. It reads their --help, so it is never out of date.
# shellcheck shell=bash

# Prints the words that can follow the given ones in a command of fpctl.
_floorplane_commands() {
	local program=$1 typed=${*:2}

	"$program" --help 2>/dev/null | sed -n '/^Commands:/,/^$/ s/^  \([a-z][a-z ]*\).*/\1/p' |
		sed -n "s/  .*//; s/^$typed${typed:+ }\([a-z]\+\).*/\1/p" | sort -u
}

_floorplane() {
	local program=$1 current=$2 previous=$3 word words='' typed=()

	if [[ ${program##*/} == fpctl ]]; then
		for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
			[[ " $(_floorplane_commands "$program" "${typed[@]}" | xargs) " != *" $word "* ]] ||
				typed+=("$word")
		done
		words=$(_floorplane_commands "$program" "${typed[@]}")
	fi
	if [[ $current == -* ]]; then
		words=$({ "$program" "${typed[@]}" --help || "$program" --help; } 2>/dev/null |
			grep -oE -- '--[a-z][a-z-]+')
	elif [[ $previous == --log-level ]]; then
		words='error warning info debug'
	elif [[ $previous == --*socket ]]; then
		words=''
	fi
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current" | sort -u)
}

complete -o default -F _floorplane floorplane-control floorplane-dataplane floorplane-demo \
	floorplane-lab fpctl fpradio
