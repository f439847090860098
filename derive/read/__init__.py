"""From a file's bytes, or a dict of the file's shape, to the records of `derive.model`.

- `text`, `mend_yaml`, `plain_lines`, `document`: from bytes to a tree of `nodes`.
- `model`: hands that tree to one module for each section. They share a `reader`.
- `expressions`, `arithmetic`, `numbers`, `grouped_digits`, `names`: from text to SymPy.
- `rules`, `sizes`: graphs that are given by variables and rules, or by components.
- `table`, `amounts`: CSV files and workbooks, from which `cost_table` takes yearly costs.
- `data`, `record_table`: records and priors, and the estimates that stand for missing values.
- `slips`, `other_forms`: the right spelling of what is written as papers or other tools have it.
- `values`, `lint`, `limits`: whether the model makes sense, and how large it may be.
"""

from derive.read.model import load
from derive.read.numbers import parse_number, parse_range
from derive.read.values import parameter_named, settable_name, with_values

__all__ = ["load", "parameter_named", "parse_number", "parse_range", "settable_name", "with_values"]
