"""Most of a search is spent on small gates, so a test that tries many circuits shares one planner among them."""

import qudit_dsl as qdt
from qudit_dsl.api.circuits import program_of
from qudit_dsl.api.expanding import count_program, expand_program, planner_for
from qudit_dsl.check import Budget


class Shared:
    def __init__(self, dim, to=None, rules=None, thorough=False):
        self.planner = planner_for(program_of(qdt.parse(f"dim {dim}\nqudit t")), rules, to, thorough=thorough)

    def expand(self, circuit, tidy=False):
        return expand_program(program_of(circuit), self.planner, tidy, Budget())

    def count(self, circuit, tidy=False):
        return count_program(program_of(circuit), self.planner, tidy)
