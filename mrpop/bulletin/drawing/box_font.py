"""A font of last resort. Each letter has its own box, so that it can still be found, copied and spoken."""

import io
from collections.abc import Collection

from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen

from mrpop.release.pages import data_address

FAMILY = "Boxes"
EM, WIDTH, ASCENT, DESCENT = 1000, 700, 800, -200
OUTER = ((100, 0), (100, 700), (600, 700), (600, 0))
INNER = ((150, 50), (550, 50), (550, 650), (150, 650))


def box_font(letters: Collection[str]) -> str:
    """The rule that adds it to a style sheet."""
    pen = TTGlyphPen(None)
    for first, *others in (OUTER, INNER):
        pen.moveTo(first)
        for corner in others:
            pen.lineTo(corner)
        pen.closePath()
    glyphs = {ord(letter): f"u{ord(letter):06X}" for letter in sorted(letters)}
    names, box = [".notdef", *glyphs.values()], pen.glyph()
    blanks = {name: TTGlyphPen(None).glyph() for code, name in glyphs.items() if chr(code).isspace()}

    font = FontBuilder(EM)
    font.updateHead(created=0, modified=0)
    font.setupGlyphOrder(names)
    font.setupCharacterMap(glyphs)
    font.setupGlyf(dict.fromkeys(names, box) | blanks)
    font.setupHorizontalMetrics(
        dict.fromkeys(names, (WIDTH, OUTER[0][0])) | dict.fromkeys(blanks, (WIDTH // 2, 0))
    )
    font.setupHorizontalHeader(ascent=ASCENT, descent=DESCENT)
    font.setupNameTable({"familyName": FAMILY, "styleName": "Regular"})
    font.setupOS2(fsType=0)
    font.setupPost()
    file = io.BytesIO()
    font.save(file)
    return f"@font-face {{ font-family: {FAMILY}; src: url({data_address(file.getvalue(), 'font/ttf')}) }}"
