import subprocess
import sys

import pytest

SCRIPT = """
import sys
import pandas as pd
from stocktake.contracts import second_core
from stocktake.contracts.checks import Checks

def ask(*factors):
    found = second_core.unexpected("livestock", pd.DataFrame({"unit_slip": factors}), Checks())
    print(found["unit_slip"], "great_expectations" in sys.modules)

second_core.get_ready()
ask(1.0, 1000.0)
ask(10.0, 1.0, 10.0)
[child] = second_core._children.values()
child.kill()
ask(1.0, 1.0, 1000.0)
"""


@pytest.mark.slow
def test_the_child_answers_each_question_and_its_death_loses_none():
    done = subprocess.run([sys.executable, "-P", "-c", SCRIPT], capture_output=True, text=True)

    assert (done.stdout, done.stderr) == ("[1] False\n[0, 2] False\n[2] True\n", "")
