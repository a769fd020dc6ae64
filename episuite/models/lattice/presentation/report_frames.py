"""A lattice's frames on paper."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from episuite.models.lattice.presentation import frames as lattice_pictures
from episuite.output.charts.figure import render_figure
from episuite.output.formatting import truncate
from episuite.output.reporting.document import PAGE_WIDTH, RULE, Picture


def frames(pictures: Mapping[str, lattice_pictures.FrameImage], caption: str) -> Picture:
    """Side by side under their titles, with the legend of the last."""

    def draw(figure: Figure) -> None:
        for position, (title, picture) in enumerate(pictures.items(), 1):
            axes = figure.add_subplot(1, len(pictures), position, xticks=[], yticks=[])
            axes.imshow(np.asarray(lattice_pictures.to_pillow(picture, 800).convert("RGB")))
            axes.set_title(title, size=10)
            axes.spines[:].set_color(RULE)
        legend = picture.key[:12]
        patches = [Patch(facecolor=picture.palette[shade] / 255, edgecolor=RULE) for shade, _text in legend]
        texts = [f" {truncate(text, 20)}" for _shade, text in legend]
        figure.legend(patches, texts, loc="outside lower center", ncols=min(len(legend), 5), frameon=False)

    return Picture(caption, lambda: render_figure(draw, "png", (PAGE_WIDTH, 3.6)))
