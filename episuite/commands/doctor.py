"""The command that checks an installation."""

from collections.abc import Iterable

import typer

from episuite.core.i18n import _

FAILED = 1


def doctor_command() -> None:
    from episuite import doctor
    from episuite.native import cache

    def show(findings: Iterable[doctor.Finding], names: Iterable[str]) -> list[bool]:
        marks, width, passed = {True: _("ok"), False: _("FAILED")}, max(map(len, names)), []
        for finding in findings:
            print(f"  {marks[finding.passed]:6}  {finding.name:{width}}  {finding.text}", flush=True)
            passed.append(finding.passed)
        return passed

    print(f"{doctor.system()}\n\n{_('Libraries')}", flush=True)
    passed = show(map(doctor.library, doctor.LIBRARIES), doctor.LIBRARIES)
    print(f"\n{_('Engines, against theory')}", flush=True)
    if cache.is_preparing():
        print(_("The engines are compiled first, only this once. That can take a few minutes."), flush=True)
        cache.warm_all()
    passed += show((check.run() for check in doctor.CHECKS), (_(check.name) for check in doctor.CHECKS))
    print("\n" + _("Compiled engines are kept in {path}.", path=cache.home()))
    if not all(passed):
        print(_("Some checks failed. Install EpiSuite again; if they still fail, report it with the lines above."))
        raise typer.Exit(FAILED)
    print(_("All checks passed."))
