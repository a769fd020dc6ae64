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
HELP_PHRASES = (
    *(N_("Usage:"), N_("Arguments:"), N_("Options:"), N_("Commands:")),
    *(N_("Show this message and exit."), N_("required]"), N_("[default:")),
)
ERROR_PHRASES = (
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


def _translate_phrases(text: str, phrases: Iterable[str]) -> str:
    for phrase in phrases:
        pattern = re.escape(phrase).replace(r"\{name\}", "(?P<name>.+?['\"])")
        text = re.sub(pattern, _(phrase).replace("{name}", r"\g<name>"), text)
    return text


def _translate_placeholders(text: str) -> str:
    return re.sub(r"\b[A-Z]{3,}\b", lambda word: _(word[0]) if word[0] in PLACEHOLDERS else word[0], text)


class Command(TyperCommand):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for parameter in self.params:
            for key in ("metavar", "help"):
                if text := getattr(parameter, key, None):
                    setattr(parameter, key, _translate_placeholders(text))

    def get_help(self, ctx: Any) -> str:
        # An argument is listed with its Python type, which means nothing to its reader.
        text = re.sub(r"(?m)^(  [A-Z]+ )(<.+?>)", lambda match: match[1] + " " * len(match[2]), super().get_help(ctx))
        text = text.replace(" <str>", f" {_('NAME'):5}").replace("[x>=", "[>= ")
        return _translate_placeholders(_translate_phrases(text, HELP_PHRASES))

    def get_short_help_str(self, limit: int = 45) -> str:
        """Whole, on two lines if need be."""
        return super().get_short_help_str(200)


class Group(TyperGroup):
    def get_help(self, ctx: Any) -> str:
        return _translate_placeholders(_translate_phrases(super().get_help(ctx), HELP_PHRASES))

    def main(self, *args: Any, **kwargs: Any) -> Any:
        kwargs["standalone_mode"] = False
        try:
            sys.exit(super().main(*args, **kwargs) or 0)
        except typer.Abort:
            sys.exit(1)
        except typer.TyperException as error:
            if context := getattr(error, "ctx", None):
                print(_translate_placeholders(_translate_phrases(context.get_usage(), HELP_PHRASES)), file=sys.stderr)
                print(_("Try '{command} -h' for help.", command=context.command_path), end="\n\n", file=sys.stderr)
            message = _translate_phrases(error.format_message(), ERROR_PHRASES)
            print(_("Error: {message}", message=message), file=sys.stderr)
            sys.exit(error.exit_code)
