#!/bin/sh
# Put this portable copy of EpiSuite in the user's menu, or with --remove take it out.
set -eu
here=$(dirname "$(readlink -f "$0")")
share=${XDG_DATA_HOME:-$HOME/.local/share}
files="applications/episuite.desktop mime/packages/episuite.xml
icons/hicolor/scalable/apps/episuite.svg icons/hicolor/256x256/apps/episuite.png"

say() {
    case ${EPISUITE_LANGUAGE:-${LC_ALL:-${LC_MESSAGES:-${LANG:-}}}} in
        pt*) echo "$2" ;;
        *) echo "$1" ;;
    esac
}

case ${1:-} in
    --remove)
        for file in $files; do rm -f "$share/$file"; done
        say "EpiSuite is out of the menu. Your files are kept." "O EpiSuite saiu do menu. Seus arquivos foram mantidos."
        ;;
    "")
        for file in $files; do install -D -m 644 "$here/share/$file" "$share/$file"; done
        # A desktop entry escapes twice: once inside the quotes, and once more as a string.
        program=$(printf %s "$here/episuite" | sed -e 's/[\\"`$]/\\&/g' -e 's/\\/\\\\/g' -e 's/%/%%/g')
        {
            grep -v '^Exec=' "$here/share/applications/episuite.desktop"
            printf 'Exec="%s" %%f\n' "$program"
        } >"$share/applications/episuite.desktop"
        say "EpiSuite is in the menu." "O EpiSuite está no menu."
        ;;
    *)
        say "Usage: menu-entry.sh [--remove]" "Uso: menu-entry.sh [--remove]" >&2
        exit 2
        ;;
esac
update-mime-database "$share/mime" 2>/dev/null || true
update-desktop-database "$share/applications" 2>/dev/null || true
