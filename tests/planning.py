"""Most of a search is spent on small gates, so a test that tries many circuits shares one planner among them."""

import qudit_dsl as qdt
from qudit_dsl.api.circuits import program_of
from qudit_dsl.api.expanding import count_program, expand_program
from qudit_dsl.check import Budget
from qudit_dsl.passes.settings import Options
from qudit_dsl.rewrite.search.planning import Planner


class Shared:
    def __init__(self, dim, to=None, rules=None, thorough=False):
        self.options = Options(rules, to)
        planner = self.options.planner(program_of(qdt.parse(f"dim {dim}\nqudit t")))
        self.planner = Planner(planner.book, planner.target, thorough=True) if thorough else planner

    def expand(self, circuit, tidy=False):
        self.options.tidy = tidy
        return expand_program(program_of(circuit), self.options, Budget())

    def count(self, circuit, tidy=False):
        self.options.tidy = tidy
        return count_program(program_of(circuit), self.options)
