"""From a file's bytes, or a dict of the file's shape, to the records of `derive.model`.

`text` decodes, `tidy` and `document` turn YAML into `nodes`, and `model` hands those to one
module for each section. `expressions` is the parser, and `table` reads CSV files.
"""

from derive.read.model import load
from derive.read.numbers import parse_number, parse_range
from derive.read.values import parameter_named, with_values

__all__ = ["load", "parameter_named", "parse_number", "parse_range", "with_values"]
