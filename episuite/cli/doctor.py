"""The command that checks an installation."""

from collections.abc import Iterable

import typer

from episuite.core.i18n import _

FAILED = 1


def doctor_command() -> None:
    from episuite.cli import self_checks
    from episuite.native import cache

    def show(findings: Iterable[self_checks.Finding], names: Iterable[str]) -> list[bool]:
        marks, width, passed = {True: _("ok"), False: _("FAILED")}, max(map(len, names)), []
        for finding in findings:
            print(f"  {marks[finding.passed]:6}  {finding.name:{width}}  {finding.text}", flush=True)
            passed.append(finding.passed)
        return passed

    print(f"{self_checks.system()}\n\n{_('Libraries')}", flush=True)
    passed = show(map(self_checks.library, self_checks.LIBRARIES), self_checks.LIBRARIES)
    print(f"\n{_('Engines, against theory')}", flush=True)
    if cache.is_preparing():
        print(_("The engines are compiled first, only this once. That can take a few minutes."), flush=True)
        cache.warm_all()
    passed += show((check.run() for check in self_checks.CHECKS), (_(check.name) for check in self_checks.CHECKS))
    print("\n" + _("Compiled engines are kept in {path}.", path=cache.home()))
    if not all(passed):
        print(_("Some checks failed. Install EpiSuite again; if they still fail, report it with the lines above."))
        raise typer.Exit(FAILED)
    print(_("All checks passed."))
