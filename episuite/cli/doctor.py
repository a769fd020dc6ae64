"""The command that checks an installation."""

from collections.abc import Iterable

import typer

from episuite.core.i18n import _

FAILED = 1


def doctor_command() -> None:
    from episuite.cli import self_checks
    from episuite.native import cache, preparation

    def show(findings: Iterable[self_checks.Finding], names: Iterable[str]) -> list[bool]:
        marks, width, passed = {True: _("ok"), False: _("FAILED")}, max(map(len, names)), []
        for finding in findings:
            print(f"  {marks[finding.passed]:6}  {finding.name:{width}}  {finding.text}", flush=True)
            passed.append(finding.passed)
        return passed

    print(f"{self_checks.system()}\n\n{_('Libraries')}", flush=True)
    passed = show(map(self_checks.library, self_checks.LIBRARIES), self_checks.LIBRARIES)
    print(f"\n{_('Engines, against theory')}", flush=True)
    if missing := preparation.pending():
        print(preparation.summary_text(missing), flush=True)
        preparation.prepare_all()
    passed += show((check.run() for check in self_checks.CHECKS), (_(check.name) for check in self_checks.CHECKS))
    target = cache.shipped_target()
    shipped = _("The engines came compiled, for {processor}.", processor=target)
    print("\n" + (shipped if target else _("Compiled engines are kept in {path}.", path=cache.home())))
    if not all(passed):
        print(_("Some checks failed. Install EpiSuite again; if they still fail, report it with the lines above."))
        raise typer.Exit(FAILED)
    print(_("All checks passed."))
