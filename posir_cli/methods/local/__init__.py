"""The local method."""

from posir_cli.methods.local.line import METHOD as METHOD
