"""Checks on each table, across tables, and on how well the components explain population change."""

from mrpop.validation.checks import load_checked, validate
from mrpop.validation.residual import accounting_residual
