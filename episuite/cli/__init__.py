"""The `episuite` command. Each subcommand imports what it needs when it is called, so that all start quickly."""


def main() -> None:
    from episuite.cli import application

    application.main()
