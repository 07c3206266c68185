"""From valid tables to the labelled arrays that the models see."""

from mrpop.prepare.assemble import prepare, prepare_flows

__all__ = ["prepare", "prepare_flows"]
