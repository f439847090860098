"""The audit behind `derive check`. `audit` runs the checks, and `published` compares with papers.

- `identities`, `code`, `in_time`, `general`, `replacement`, `simulation`: one kind of check each.
- `findings`, `points`, `reference`, `stand_ins`: the records and the values that they share.
"""
