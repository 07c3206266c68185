import io

import pytest
from matplotlib.image import imsave
from pypdf import PdfReader

from mrpop.bulletin.drawing import pdf
from mrpop.bulletin.drawing.pdf import require_pdf_support
from mrpop.core.findings import InputError


def test_missing_pango_says_what_to_install(monkeypatch, capsys):
    def without_pango(name):
        print("WeasyPrint could not import some external libraries.")
        raise OSError("cannot load library 'libpango-1.0-0'")

    monkeypatch.setattr(pdf, "import_module", without_pango)
    with pytest.raises(InputError, match="apt-get install libpango"):
        require_pdf_support()
    assert capsys.readouterr().out == ""


def test_nothing_outside_the_page_is_read(tmp_path):
    imsave(tmp_path / "picture.png", [[0, 1]])
    pdf.write_page(tmp_path, f'<img src="{(tmp_path / "picture.png").as_uri()}">', {})
    assert not PdfReader(tmp_path / "report.pdf").pages[0].images


def test_letters_that_no_font_has_keep_their_text_and_use_no_missing_glyph(tmp_path, monkeypatch):
    """PDF/A forbids the glyph `.notdef`, which WeasyPrint reaches through an encoding of its own."""
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    rare = "\U00016a40\U00016a41"
    page = f"<header>A</header><p>B {rare} {rare} <b>{rare}</b></p>"
    [typeset] = PdfReader(io.BytesIO(pdf.typeset(page))).pages
    assert {str(font.get_object()["/Encoding"]) for font in typeset["/Resources"]["/Font"].values()} == {
        "/Identity-H"
    }
    assert not any(tmp_path.iterdir())
    assert typeset.extract_text().count(rare[0]) == 3 and "boxes" in typeset.extract_text()
    assert pdf.letters_without_a_font(page) and not pdf.letters_without_a_font("Manawatū")
