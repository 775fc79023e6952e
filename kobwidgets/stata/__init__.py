"""Stata commands to the arguments of a Spec, and back."""

from kobwidgets.stata.script import read_commands
from kobwidgets.stata.writing import write_command

__all__ = ["read_commands", "write_command"]
