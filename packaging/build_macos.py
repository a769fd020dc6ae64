"""Build EpiSuite.app in a disk image, on a Mac, for that Mac's kind of processor."""

import platform

import building
import freezing
from building import VERSION, run

TOOLS = {"hdiutil": "macOS", "codesign": "Xcode's command line tools"}


def main() -> None:
    build = building.begin(building.parser(__doc__).parse_args(), TOOLS)
    application = freezing.freeze(build) / "EpiSuite.app"
    freezing.finish(application / "Contents/MacOS/episuite", application / "Contents/Resources")
    # The engines break PyInstaller's seal. Apple's processors require a signature, though it need have no identity.
    run("codesign", "--force", "--sign", "-", application)
    run("codesign", "--verify", "--deep", "--strict", application)
    volume = build.fresh("dmg")
    run("ditto", application, volume / application.name)
    run("ditto", application / "Contents/Resources/NOTICES.txt", volume / "NOTICES.txt")
    (volume / "Applications").symlink_to("/Applications")
    image = build.out / f"EpiSuite-{VERSION}-macos-{platform.machine()}.dmg"
    compression = "UDZO" if build.fast else "ULMO"
    run("hdiutil", "create", "-ov", "-volname", "EpiSuite", "-srcfolder", volume, "-format", compression, image)
    building.announce(image)


if __name__ == "__main__":
    main()
