"""Where `python -m episuite` and the installed packages begin."""

import sys

from episuite.core.bundle import WARM_UP_FLAG


def main() -> None:
    if sys.argv[1:2] == [WARM_UP_FLAG]:
        from episuite.simulation import warm_up

        warm_up.main(sys.argv[2:])
    elif sys.stderr is None:
        from episuite.cli.no_console import show_failures

        with show_failures():
            _command_line()
    else:
        _command_line()


def _command_line() -> None:
    from episuite.cli import application

    application.main()


if __name__ == "__main__":
    main()
