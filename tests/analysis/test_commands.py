import json

import pytest
from click.testing import CliRunner

from derive.cli import cli

PLANT, EQUIPMENT = "models/plate_plant.yaml", "models/equipment_continuous.yaml"


def derive(line):
    return CliRunner().invoke(cli, line.split())


def test_optimize():
    line = f"optimize {EQUIPMENT} average_cost --min --over t=0..40 --set b=460"
    found = json.loads(derive(f"{line} --json").stdout)
    assert (found["at"], found["value"]) == ({"t": pytest.approx(10)}, pytest.approx(7600))
    assert "t = sqrt(2*(C_p - C_v)/b)" in derive(line).stdout
    line = f"optimize {PLANT} mtsf --max --over λ=0..1 --json"
    assert json.loads(derive(line).stdout)["value"] == "inf"
    assert "upper bound" in derive(f"optimize {PLANT} profit --max --over alpha=0.1..2").stdout


def test_break_even():
    found = json.loads(derive(f"break-even {PLANT} profit --for C_4 --json").stdout)
    assert found["at"] == {"C_4": pytest.approx(2567.7632557077086)} and "AF" in found["formula"]
    line = f"break-even {PLANT} availability --for lambda --between 0..1"
    assert "no root" in derive(line).stdout
    assert json.loads(derive(f"{line} --json").stdout)["at"] == {"lambda": None}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("optimize {} profit --over alpha=1..2", "--min or --max"),
        ("optimize {} profit --max --over alpha", "needs a name and a range"),
        ("optimize {} profit --max --over alpha=2..1", "lower end first"),
        ("optimize {} profit --max --over alfa=1..2", "alpha"),
        ("optimize {} profit --max --over alpha=1..2 --over alpha=1..3", "more than one range"),
        ("optimize {} profit --max --over lambda=-2..-1", "lambda_ must not be negative"),
        ("optimize {} profit_at --max --over alpha=1..2", "--time"),
        ("optimize {} profit --max --over t=1..2", "not a function of `t`"),
        ("optimize {} state_probabilities --max --over alpha=1..2", "not one number"),
        ("break-even {} proft --for C_0", "profit"),
        ("break-even {} profit --for C_0 --time 3", "Leave out `--time`"),
        ("break-even {} profit_at --for C_0 --time -3", "must not be negative"),
    ],
)
def test_faults(line, message):
    result = derive(line.format(PLANT))
    assert result.exit_code == 2 and message in result.stderr


def test_the_last_year_of_a_table_is_said():
    line = "optimize models/equipment.yaml average_cost --min --over t=1..30 --set C_p=90000"
    assert "Year 7 is the table's last" in derive(line).stdout
