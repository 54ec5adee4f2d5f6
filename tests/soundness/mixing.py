"""Random trials that mix the features. `python -m tests.soundness.mixing 5000` runs many.

One seed draws a program, and a second one: its expansion, or the same in other words. The second may then get a small
change to a gate or to a declaration. The checker is asked, at times with only the methods for wide circuits, and the
simulator in `channels.py` is the judge.
"""

import re
import sys
import warnings
from collections import Counter
from random import Random

import pytest

import qudit_dsl as qdt
from tests.soundness import channels
from tests.soundness.forcing import BY_AN_EXPANSION, WAYS, forced

ANCILLAS = channels.KINDS[1:]
FEATURES = ("dimensions", "promises", "amplitudes", "parameters", "measurements")
MOST_LINES = 250


class Draw:
    def __init__(self, random, expands):
        self.random, self.expands = random, expands
        self.features = {feature for feature in FEATURES if random.random() < 0.35}
        names = "abcxy"[: random.choice([3, 4, 4] if expands else [3, 4, 4, 5])]
        # A wide gate with no ancilla makes the expansion add a wire on a free site.
        self.is_crowded = expands and random.random() < 0.3
        if self.is_crowded:
            names, self.features = "abcx", self.features - {"dimensions", "promises"}
        self.dims = {
            name: random.choice([2, 3, 3, 4 - expands]) if "dimensions" in self.features else 3 for name in names
        }
        self.kinds = dict.fromkeys(names, "qudit")
        self.kinds |= {
            name: random.choice(ANCILLAS) for name in names[4 if self.is_crowded else random.choice([2, 3, 3, 4]) :]
        }
        self.kinds |= {name: random.choice(["clean", "burnable"]) for name in names[4:]}  # It keeps the inputs few.
        # Some wires are only ever tested, and in one way, as the controls of a ladder are.
        self.tested = {name: self.levels(name) for name in names[: random.choice([0, 0, 2, 2])]}
        self.targets = [n for n in names if n not in self.tested and self.kinds[n] not in ("clean", "borrowed")] or [
            "a"
        ]

    def levels(self, name):
        dim = self.dims[name]
        return sorted(self.random.sample(range(dim), self.random.randrange(1, dim)))

    def any_wire(self):
        """An ancilla more often than not."""
        return self.random.choices(list(self.kinds), [1 + 5 * (kind != "qudit") for kind in self.kinds.values()])[0]

    def head(self):
        lines = ["dim 3", "outcome m: 4, n: 4", "parameter t, s"]
        for name, kind in self.kinds.items():
            is_promised = "promises" in self.features and kind == "qudit" and self.random.random() < 0.5
            lines.append(f"{kind} {name}: {self.dims[name]}" + f" in {self.levels(name)}" * is_promised)
        return lines

    def gate(self, target, permutes=False):
        random, dim = self.random, self.dims[target]
        source = random.choice([name for name in self.dims if name != target])
        heads = ["X(+1)", "X(0,1)", f"perm({random.sample(range(dim), dim)})"]
        heads += [f"X({random.choice('+-')}{source})"] * 2 * (source not in self.tested)
        if "amplitudes" in self.features and not permutes:
            heads += ["H", "H", "Z", f"phase({random.randrange(dim)}, 0.4)"]
        if "parameters" in self.features and not permutes:
            heads += [f"phase({random.randrange(dim)}, t)", "rotate(0, 1, s, 0)", "rotate(0, 1, t, s)"]
        head = random.choice(heads)
        others = [name for name in self.dims if name != target and f"{name})" not in head]
        tests = [
            name for name in others if self.is_crowded or random.random() < (0.85 if name in self.tested else 0.25)
        ]
        if self.expands and not head.startswith(("X", "perm")):
            tests = tests[:1]  # More take seconds to expand.
        tests = [f"{name} in {self.tested.get(name) or self.levels(name)}" for name in tests]
        if "measurements" in self.features and not permutes and random.random() < 0.2:
            tests.append(f"m {random.choice(['== 1', '!= 0'])}")
        return f"{head} {target}" + f" if {' and '.join(tests)}" * bool(tests)

    def lines(self, most):
        random, lines = self.random, []
        for _ in range(random.randint(most // 2, most)):
            target = random.choice(self.targets)
            if "measurements" in self.features and random.random() < 0.25:
                lines.append(random.choice([f"measure {target} into m", f"reset {target}"]))
            elif random.random() < 0.15:
                outer = self.gate(random.choice(list(self.dims)), permutes=True)
                lines += [outer, self.gate(target), inverse(outer)]
            else:
                lines.append(self.gate(target))
        if "measurements" in self.features:
            lines += [f"measure {self.any_wire()} into {name}" for name in "nm"[: random.choice([0, 1, 1, 2])]]
        return lines

    def respelt(self, line):
        """Lines that mean the same."""
        if line.startswith(("measure", "reset")):
            return [line] * self.random.choice([1, 1, 2])
        gate, _, tests = line.partition(" if ")
        ways = [[line], [inverse(line), line, line]]
        if gate.startswith("X(+1)"):
            ways += [[line.replace("X(+1)", "X(+2)"), inverse(line)]] * 2
        if tests:
            *rest, last = tests.split(" and ")
            failing = f"{last.split()[0]} {'not in' if ' in ' in last else '!=' if '==' in last else '=='}"
            others = " and ".join([*rest, f"{failing} {last.split(maxsplit=2)[2]}"])
            ways.append([gate + f" if {' and '.join(rest)}" * bool(rest), inverse(f"{gate} if {others}")])
        return self.random.choice(ways)

    def changed(self, lines):
        """With one small change, which may or may not matter."""
        random, place = self.random, self.random.randrange(len(lines))
        old = lines[place : place + 1]
        tests = old[0].partition(" if ")[2].split(" and ")
        fewer = random.sample(tests, len(tests) - 1)
        looser = [line.partition(" if ")[0] + f" if {' and '.join(fewer)}" * bool(fewer) for line in old]
        new = random.choice([[], looser, looser, [self.gate(self.any_wire()), *old]])
        if lines[-1].startswith("measure") and random.random() < 0.6:  # A change that only an outcome may show.
            place, new = 0, [f"X(+1) {lines[-1].split()[1]}", lines[0]]
        return lines[:place] + new + lines[place + 1 :]

    def redeclared(self, head):
        """With another kind for an ancilla, or with a promise less."""
        places = [n for n, line in enumerate(head) if line.startswith(ANCILLAS) or " in " in line]
        for place in places[-2:]:
            kind, rest = re.sub(r" in \[[\d, ]*\]", "", head[place]).split(" ", 1)
            head = [
                *head[:place],
                f"{kind if kind == 'qudit' else self.random.choice([k for k in ANCILLAS if k != kind])} {rest}",
                *head[place + 1 :],
            ]
        return head

    def flags(self):
        random, size = self.random, len(self.dims)
        return {
            "to": random.choice([None] * 8 + ["cz", "cz", "sum", "ion", "transmon", "clifford+t"]),
            "on": random.choice(
                [f"all:{size + 1}", f"line:{size + 1}"] + [None, f"ring:{size}"] * (not self.is_crowded)
            ),
            "tidy": random.random() < 0.2,
            "minimize": random.choice(["gates", "gates", "depth"]),
        }


def inverse(line):
    if added := re.match(r"X\(([-+])", line):
        return f"X({'+' if added[1] == '-' else '-'}{line[3:]}"
    return line.removeprefix("inverse ") if line.startswith("inverse ") else f"inverse {line}"


def trial(seed, expands, way=None):
    """Raises if a verdict, an expansion or a run is wrong. Otherwise it says what was seen."""
    random = Random(seed)
    draw = Draw(random, expands)
    head, lines = draw.head(), draw.lines(2 if expands else 4)
    first = "\n".join([*head, *lines, ""])
    circuit, story = qdt.parse(first), f"seed {seed}:\n{first}"
    flags = draw.flags() if expands else {}
    if expands:
        try:
            if qdt.count(circuit, **flags).total > MOST_LINES:
                return "too long"
            flat = str(qdt.expand(circuit, **flags))
        except qdt.QuditError as error:
            assert error.exit_code == 2, f"{story}{error}"
            return "refused"
        assert channels.are_equal(first, flat), f"{story}{flags}"
        start = [random.choice(wire.levels) for wire in channels.declared(flat).values()]
        chances = qdt.outcomes(qdt.parse(flat).bind(**channels.VALUES), start)
        assert chances == pytest.approx(channels.probabilities(first, start)), story
        lines = channels.gate_lines(flat)
        head = [line for line in flat.splitlines() if line not in lines]
    else:
        lines = draw.changed(lines) if random.random() < 0.6 else lines
        lines = [part for line in lines for part in draw.respelt(line)]
    second = "\n".join([*(draw.redeclared(head) if random.random() < 0.3 + 0.6 * expands else head), *lines, ""])
    way = way or random.choice(WAYS + [BY_AN_EXPANSION] * 6 * expands)
    with forced(way, random, flags):
        verdict = qdt.equiv(*random.sample([circuit, qdt.parse(second)], 2))
    if verdict.outcome != "undecided":
        assert bool(verdict) == channels.are_equal(first, second), f"{story}\nagainst:\n{second}\n{way}: {verdict}"
    return verdict.outcome


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    count = int(sys.argv[1])
    for expands, seeds in ((False, range(count)), (True, range(count // 10))):
        print("Expansions:" if expands else "Pairs:", dict(Counter(trial(seed, expands) for seed in seeds)), flush=True)
