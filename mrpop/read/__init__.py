"""Files and data frames in; settings and tidy tables out."""

from mrpop.read.project_file import load_project
from mrpop.read.sources import from_frames
