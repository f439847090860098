"""The model that rules or components give, with the reader of its measures' terms."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from derive.model.graph import LargeChain, Model
from derive.read import limits
from derive.read.ages import with_kept_ages
from derive.read.measures import Terms
from derive.read.nodes import YamlNode
from derive.read.reader import Reader
from derive.read.rules import components, records
from derive.read.rules.expressions import Scope
from derive.read.rules.sections import read_rules
from derive.read.rules.terms import ChainTerms, RuleTerms


def from_rules(
    reader: Reader, fields: Mapping[str, YamlNode], known: Mapping[str, Any], listed: bool
) -> Terms:
    scope = Scope(reader)
    rules = (components.read_components if "components" in fields else read_rules)(scope, fields)
    reader.of_states = rules.names
    records.explore(reader, rules)
    records.warn_of_rules(reader, rules)
    states = records.states_of(rules)
    known = dict(known, rules=rules, initial=states[0].name)
    if rules.size > limits.LISTED_STATES and not (listed or known["clocks"]):
        moves, parts = records.transitions_on_demand(rules), records.rate_parts(reader, rules)
        chain = LargeChain(**known, states=states, transitions=moves, rate_parts=parts)
        return ChainTerms(scope, chain, rules)
    moves, sources = records.transitions_of(reader, rules)
    model = Model(**known, states=tuple(states), transitions=moves)
    return RuleTerms(scope, with_kept_ages(reader, fields, model), rules, sources)
