"""Typer's own words in the user's language. It has no catalogue, so they are replaced in what it is about to print."""

import re
import sys
from collections.abc import Iterable
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from episuite.core.i18n import N_, _

PLACEHOLDERS = (
    *(N_("ADDRESS"), N_("ARGS"), N_("CODE"), N_("COLUMN"), N_("COMMAND"), N_("DATE"), N_("DAYS"), N_("DIR")),
    *(N_("FILE"), N_("KEY"), N_("NAME"), N_("OPTIONS"), N_("SUM"), N_("TARGET"), N_("VALUE"), N_("YEAR")),
)
IN_HELP = (
    *(N_("Usage:"), N_("Arguments:"), N_("Options:"), N_("Commands:")),
    *(N_("Show this message and exit."), N_("required]"), N_("[default:")),
)
IN_ERRORS = (
    N_("Missing command."),
    N_("Missing argument {name}."),
    N_("Missing option {name}."),
    N_("No such command {name}."),
    N_("Did you mean {name}?"),
    N_("No such option:"),
    N_("Possible options:"),
    N_("Option {name} requires an argument."),
    N_("Option {name} does not take a value."),
    N_("Got unexpected extra argument(s)"),
    N_("Invalid value for {name}:"),
    N_("Invalid value:"),
    N_("Input should be a valid integer, unable to parse string as an integer"),
    N_("Input should be a valid number, unable to parse string as a number"),
    N_("Input should be greater than or equal to"),
    N_("Input should be less than or equal to"),
)


def _translated(text: str, phrases: Iterable[str]) -> str:
    for phrase in phrases:
        pattern = re.escape(phrase).replace(r"\{name\}", "(?P<name>.+?['\"])")
        text = re.sub(pattern, _(phrase).replace("{name}", r"\g<name>"), text)
    return text


def _placeholders(text: str) -> str:
    return re.sub(r"\b[A-Z]{3,}\b", lambda word: _(word[0]) if word[0] in PLACEHOLDERS else word[0], text)


class Command(TyperCommand):
    def __init__(self, *given: Any, **named: Any) -> None:
        super().__init__(*given, **named)
        for parameter in self.params:
            for key in ("metavar", "help"):
                if text := getattr(parameter, key, None):
                    setattr(parameter, key, _placeholders(text))

    def get_help(self, ctx: Any) -> str:
        # An argument is listed with its Python type, which means nothing to its reader.
        text = re.sub(r"(?m)^(  [A-Z]+ )(<.+?>)", lambda found: found[1] + " " * len(found[2]), super().get_help(ctx))
        text = text.replace(" <str>", f" {_('NAME'):5}").replace("[x>=", "[>= ")
        return _placeholders(_translated(text, IN_HELP))

    def get_short_help_str(self, limit: int = 45) -> str:
        """Whole, on two lines if need be."""
        return super().get_short_help_str(200)


class Group(TyperGroup):
    def get_help(self, ctx: Any) -> str:
        return _placeholders(_translated(super().get_help(ctx), IN_HELP))

    def main(self, *given: Any, **named: Any) -> Any:
        named["standalone_mode"] = False
        try:
            sys.exit(super().main(*given, **named) or 0)
        except typer.Abort:
            sys.exit(1)
        except typer.TyperException as error:
            if context := getattr(error, "ctx", None):
                print(_placeholders(_translated(context.get_usage(), IN_HELP)), file=sys.stderr)
                print(_("Try '{command} -h' for help.", command=context.command_path), end="\n\n", file=sys.stderr)
            print(_("Error: {message}", message=_translated(error.format_message(), IN_ERRORS)), file=sys.stderr)
            sys.exit(error.exit_code)
