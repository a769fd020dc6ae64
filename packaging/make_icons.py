"""Draw episuite.svg in the forms that the systems ask for. Run it with `.venv`'s Python after changing the icon."""

from PIL import Image
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

from building import HERE, ICONS


def drawn(side: int) -> Image.Image:
    image = QImage(side, side, QImage.Format.Format_RGBA8888)
    image.fill(0)
    with QPainter(image) as painter:
        QSvgRenderer(str(ICONS / "episuite.svg")).render(painter)
    return Image.frombytes("RGBA", (side, side), bytes(image.constBits()))


def main() -> None:
    drawn(256).save(ICONS / "episuite.png", optimize=True)
    sides = (16, 24, 32, 48, 64, 256)
    small = [drawn(side) for side in sides[:-1]]
    drawn(256).save(ICONS / "episuite.ico", sizes=[(side, side) for side in sides], append_images=small)
    # Icons on macOS leave a margin of a tenth.
    framed = Image.new("RGBA", (1024, 1024))
    framed.paste(drawn(824), (100, 100))
    framed.save(ICONS / "episuite.icns")
    side = Image.new("RGB", (164, 314), drawn(64).getpixel((32, 2)))
    side.paste(icon := drawn(140), (12, 70), icon)
    side.quantize().save(HERE / "windows" / "side.bmp")


if __name__ == "__main__":
    main()
