"""The release folder: tables, draws, the report in HTML and PDF, and a manifest."""

from mrpop.release.backtest_folder import write_backtest
from mrpop.release.folder import require_free
from mrpop.release.pdf import require_pdf_support
from mrpop.release.write import Release, write_release

__all__ = ["Release", "require_free", "require_pdf_support", "write_backtest", "write_release"]
