"""Every function that programs and rules may call. docs/reference.md is made from this table."""

# ruff: noqa: E501
# fmt: off

from __future__ import annotations

import math
from functools import partial

from qudit_dsl.circuit import permutations
from qudit_dsl.circuit.blocks import Block
from qudit_dsl.circuit.native_gates import controlled_clock
from qudit_dsl.circuit.operators import Operator, Term
from qudit_dsl.language.functions import adapters as a
from qudit_dsl.language.functions.calling import Function as F
from qudit_dsl.language.functions.calling import synthesis
from qudit_dsl.language.values import arithmetic, operator_values
from qudit_dsl.language.values.kinds import Wires, as_list, as_wholes, length
from qudit_dsl.synthesis import ladders

_ALGEBRA, _DIAGONALS, _LAYERS, _STRUCTURE = (f"unitaries.{name}" for name in ("algebra", "diagonals", "layers", "matrix_structure"))
_TERMS = "hamiltonians.commuting_terms"


def _of_table(module: str, name: str, answer: str, sentence: str) -> F:
    return F(f"{name}(f: permutation, dims: dimensions) -> {answer}", sentence, a.on_table(module, name))


STABLE = {
    "Numbers and lists": [
        F("range(bounds…) -> list", "As in Python.", lambda *bounds: range(*as_wholes(bounds))),
        F("len(x) -> whole", "How many items, wires or controls.", length),
        F("min(values…) -> whole", "The least of a list, or of several whole numbers.", a.extreme(min)),
        F("max(values…) -> whole", "The greatest, likewise.", a.extreme(max)),
        F("sum(values) -> whole, polynomial or operator", "Of whole numbers, of wires, of operators or of symbolic angles.", a.total),
        F("all(values: wholes) -> truth", "Whether none is 0 or false.", all),
        F("any(values: wholes) -> truth", "Whether some value is not.", any),
        F("abs(v: whole) -> whole", "Without its sign.", abs),
        F("pow(a, b, m?) -> number", "a ** b, modulo m if that is given.", a.modular_power),
        F("gcd(values…) -> whole", "The greatest common divisor.", lambda *values: math.gcd(*as_wholes(values))),
        F("sorted(values: wholes) -> list", "In rising order.", lambda values: tuple(sorted(values))),
        F("reversed(x) -> list", "Last first.", lambda values: as_list(values)[::-1]),
        F("enumerate(x) -> list", "Each item as [place, item].", lambda values: tuple(enumerate(as_list(values)))),
        F("zip(lists…) -> list", "The first items together, then the second, and so on.", lambda *lists: tuple(zip(*map(as_list, lists)))),
        *(F(f"{name}(x: number) -> number", "Exact for an exact number.", partial(arithmetic.analytic, name)) for name in arithmetic.ANALYTIC),
        F("digits(v: whole, base: whole or list, n?: whole) -> list", "The n digits of v, most significant first.", a.digits),
        F("value(digits: wholes, base: whole or list) -> whole", "The number with these digits.", a.value_of),
        F("partial(file: string) -> table", "A truth table that leaves some outputs open.", a.partial_table),
    ],
    "Operators": [
        F("tensor(operators…) -> operator", "Their product on wires side by side. It takes square lists too, and one list of them all.", operator_values.tensor),
        F("dagger(A: operator) -> operator", "The adjoint.", lambda A: A.adjoint),
        F("identity(d: dimension) -> operator", "It leaves a wire alone.", lambda d: Operator((d,), (Term(1 + 0j, ()),))),
        F("shift(d: dimension) -> operator", "It adds 1 to the level.", operator_values.shift),
        F("clock(d: dimension) -> operator", "It multiplies level v by exp(2πi·v/d).", operator_values.clock),
        *(F(f"spin_{axis}(d: dimension) -> operator", "Of the spin (d - 1)/2, whose highest state is level 0.", partial(operator_values.spin, axis)) for axis in "xyz"),
        F("gell_mann(n: whole) -> operator", "The Gell-Mann matrix λ₁ to λ₈.", operator_values.gell_mann),
        F("ket_bra(i, j, d: dimension) -> operator", "It takes level j to level i, and the others to nothing.", operator_values.ket_bra),
        F("is_open(x) -> truth", "Whether an angle or a gate has a symbolic parameter: one with no value yet.", a.is_open),
    ],
    "Wires and controls": [
        F("dims(x: wires or controls) -> list", "The dimension of each wire.", a.dims),
        F("wires(x) -> wires", "The register that some controls test.", a.wires),
        F("levels(x: controls) -> list", "The levels on which each passes.", a.levels),
        F("set_tests(x: controls) -> whole", "How many pass on more than one level.", lambda x: sum(len(S) > 1 for _, S in x.controls)),
        F("by_size(x: controls) -> controls", "With those on the fewest levels first.", a.by_size),
        F("even_sets(x: controls) -> controls", "Those that pass on an even number of levels.", lambda x: a.split(x, [len(S) % 2 for _, S in x.controls])[1]),
        F("odd_sets(x: controls) -> controls", "Those that pass on an odd number.", lambda x: a.split(x, [len(S) % 2 for _, S in x.controls])[0]),
    ],
    "Permutations": [
        F("compose(p: permutation, q: permutation) -> permutation", "p and then q.", permutations.compose),
        F("invert(p: permutation) -> permutation", "p undone.", permutations.invert),
        F("cycles(p: permutation) -> list", "Its cycles that are longer than one.", lambda p: tuple(permutations.cycles(p))),
        F("two_cycles(p: permutation) -> list", "The fewest swaps that make it, in time order.", permutations.swaps),
        F("parity(p: permutation) -> whole", "0 if it is even, else 1.", permutations.parity),
        F("commutator(p: permutation or gate) -> [a, b]", "For an even p: an involution a, and b, such that p is a, b, inverse a, inverse b in time order. For a gate: two gates, or [].", a.commutator),
        F("relabelling(p: permutation) -> permutation", "A q such that inverse q, p, q has the cycles (0 1 2 …)(…), longest first.", "factors"),
        F("mirror(p: permutation) -> permutation", "An involution m such that m, p, m is the inverse of p.", "factors"),
        F("three_cycles(f: permutation, d: whole or list, n: whole) -> [cycles, pair]", "A function of n wires as 3-cycles of states, and two states to exchange if it is odd.", a.on_table("three_cycles", "three_cycles")),
        F("multiplexors(f: permutation, n: whole) -> list", "A function of n qutrits as 2n - 1 stages that each change one wire.", lambda f, n: a.on_table("multiplexors", "multiplexors")(f, 3, n)),
        F("reflections(U: gate) -> list", "For each factor of a unitary: the moves that take a state to 0…0, and the angle to turn it by.", "reflections"),
    ],
}
UNSTABLE = {
    "Ladders and trees": [
        F("distinct(x) -> list", "Each item once.", lambda values: tuple(dict.fromkeys(as_list(values)))),
        F("pick(x: wires, places) -> wires", "The wires at these places.", lambda x, places: Wires(tuple(map(x.places.__getitem__, as_list(places))), x.dims)),
        F("split(x: controls, flags: wholes) -> [controls, controls]", "Those whose flag is true, and the others.", a.split),
        F("failing(x: controls) -> list", "The levels on which each fails.", a.failing),
        F("lowest(sets) -> list", "For each set of n levels, the levels below n.", lambda sets: a.once_each(lambda n: tuple(range(n)), list(map(len, as_list(sets))))),
        F("cycle(levels: wholes, e: dimension) -> permutation", "Each of these levels goes to the next.", a.cycle),
        F("power(p: permutation, n: whole) -> permutation", "p, n times.", a.power),
        F("has_slots(x: controls) -> truth", "Whether the first wire can gather the verdict of all.", a.on_controls("ladders", "has_slots")),
        F("rungs(sets, dims) -> list", "The AND ladder in stretches: [places, their sets, slots, what each absorbs].", lambda sets, dims: ladders.rungs(as_list(sets), as_list(dims))),
        F("stretches(n: whole) -> list", "The ends of the pieces that a row of n wires is cut into.", lambda n: ladders.stretches(len(range(n)))),
        F("and_tree(x: controls, known: whole) -> [moves, roots, sets]", "A tree whose first slots are the first `known` wires, or [] if the slots run out.", a.on_controls("trees", "and_tree")),
        F("spare_tree(n: whole) -> list", "The children of each of n wires, in a shallow tree with wire 0 as its root.", lambda n: synthesis("trees", "spare_tree")(len(range(n)))),
    ],
    "Tables": [
        _of_table("function_structure", "moved_states", "whole", "How many states it moves."),
        _of_table("function_structure", "stages", "list", "Simpler functions that make it in turn, each with its wires, or []."),
        _of_table("function_structure", "under_tests", "[core, places, sets]", "A function of fewer wires and the controls on it, or []."),
        _of_table("function_structure", "affine", "[permutations, sums]", "A permutation of each wire and then sums [source, target, factor], or []."),
        _of_table("summands", "summands", "list", "Functions of fewer wires whose sum it adds to the last wire, or []."),
        _of_table("summands", "unit_factors", "[units, core]", "The levels that only multiply what is added by a unit, and the rest, or []."),
        _of_table("summands", "squares", "[squares, slopes, constant]", "On qutrits, a polynomial of degree 2 as the fewest squares, or []."),
        _of_table("targets", "has_target", "truth", "Whether only the last wire, the target, changes."),
        _of_table("targets", "cases", "list", "Permutations of the target, each with a set of levels for every other wire."),
        _of_table("targets", "least_for_cases", "whole", "The fewest two-qudit gates that those cases take."),
        _of_table("targets", "powers", "list", "The powers of one permutation, if the target only ever gets those, or []."),
        _of_table("targets", "sign_walk", "list", "For powers of odd order: steps [wire, levels that mirror the target, power]."),
        _of_table("targets", "square_root", "permutation", "Likewise: the function that makes this one when it is done twice."),
        _of_table("targets", "factors", "list", "Functions that make it in turn, each of powers of order 2 or odd."),
        _of_table("targets", "visits", "[first, second, back, odd]", "For one swap on a set: moves of the last control that bring the set to its low levels."),
    ],
    "Blocks": [
        F("is_macro(G) -> truth", "Whether it is a macro's call or a block.", lambda G: getattr(G, "macro", None) is not None),
        F("is_block(G) -> truth", "Whether it is a block.", lambda G: isinstance(getattr(G, "macro", None), Block)),
        F("table_of(G: gate) -> permutation", "The table of a block that is worth one, or [].", "block_structure"),
        F("shared_tests(G: gate, e: dimension) -> [places, sets, gate, rest]", "The tests that its gates share, and the block with a flag of e levels in their place, or [].", "block_structure"),
        F("block_layers(G: gate) -> list", "A block as commutators and the gates left over, each with its wires, or [].", "commutators"),
    ],
    "Hamiltonians": [
        F("product_eigenbasis(U: gate) -> [changes, D]", "For each [w, V], inverse V on wire w makes U the diagonal D. Else [].", _TERMS),
        F("commuting_terms(U: gate) -> list", "Evolutions that commute and make it, each with its wires, or [].", _TERMS),
        F("hopping(U: gate) -> [changes, wires, R]", "For a product of `ket_bra` plus its adjoint: their bases, their wires, and what is left once each is taken from the one before. Else [].", _TERMS),
        F("multiplied_out(U: gate) -> [V, D]", "A small evolution as inverse V, D, V. With a fixed angle, D is all of it. Else [].", _TERMS),
        F("least_multiplied_out(U: gate) -> whole", "About how many two-qudit gates that takes.", _TERMS),
        F("fold_by_sums(D: gate) -> [folds, left, wires]", "For each [a, b, p, q], D depends on wires a and b only through p(a) + q(b). Else [].", "hamiltonians.folding"),
        F("fold_by_levels(D: gate) -> [folds, left, wires, tested, levels]", "After p on wire b if a is v, for each [a, v, b, p], the tested wires only switch D on. Else [].", "hamiltonians.folding"),
        F("halves(D: gate) -> [m, Y, back, twice_back, R]", "For a product of signs: a quarter turn of the last wire, that turn undone once and twice times the first m signs, and half of D without them. Else [].", "hamiltonians.folding"),
        F("rotation_table(G: gate) -> [V, D, wires]", "A block of gates with one eigenbasis V on one wire, as a diagonal with that wire last. Else [].", "hamiltonians.multiplexed_rotations"),
        F("open_phases(D: one-wire gate) -> list", "A symbolic diagonal as phases [level, angle].", _DIAGONALS),
    ],
    "Unitaries": [
        F("is_matrix(G) -> truth", "Whether it is given by its entries.", lambda G: getattr(G, "entries", None) is not None),
        F("is_diagonal(G: gate) -> truth", "Whether it changes only phases.", a.is_diagonal),
        F("is_whole(G: gate) -> truth", "Whether it is no tensor product.", a.is_whole),
        F("is_same(G: gate, F: gate) -> truth", "Whether their matrices agree.", _ALGEBRA),
        F("as_matrix(G: gate, x?: controls) -> gate", "One matrix on the controls and then the gate's own wires.", a.as_matrix),
        F("gate_from(entries, dims: dimensions) -> gate", "The gate with these rows, or these images.", a.gate_from),
        F("cz_matrix(e: dimension) -> gate", "CZ on two wires of e levels, as one matrix.", controlled_clock),
        F("phase_on(levels: list, e: dimension, angle: angle) -> gate", "A phase on these levels.", a.phase_on),
        F("product(F: one-wire gate, G: one-wire gate) -> gate", "F and then G.", _ALGEBRA),
        F("eigenbasis(G: gate) -> [V, D]", "G is inverse V, the diagonal D, V in time order.", _ALGEBRA),
        F("eigenangles(G: one-wire gate) -> [V, angles]", "The same, with the angles of D.", _DIAGONALS),
        F("eigenroot(G: one-wire gate) -> [V, R, angle]", "The same, with D as a phase and d times a diagonal R of determinant 1.", _DIAGONALS),
        F("eigenparts(G: one-wire gate, e: dimension) -> [V, P, Q, angle]", "The same with two diagonals. Q undoes P shifted by each of 1 to e - 1.", _DIAGONALS),
        F("eigendifferences(G: one-wire gate, levels?: wholes) -> [V, p, D, angle]", "In the basis V, its angle at level v is that one, and D's at p[v] less D's at v. With levels, on those alone, or [] if G is no diagonal.", _DIAGONALS),
        F("determinant_root(D: one-wire gate) -> [gate, angle]", "A diagonal as one of determinant 1 and a phase.", _DIAGONALS),
        F("diagonal_factors(D: gate) -> list", "Diagonals on fewer wires that make it, each with its wires, or [].", _DIAGONALS),
        F("walk(D: wide gate, by_sums?: truth) -> [stops, left]", "Steps that shift the last wire, a phase at each stop, and the diagonal left on the others.", _DIAGONALS),
        F("counter_digits(D: one-wire gate, x: controls) -> list", "Flags for the controls that serve as the digits of a counter.", a.on_controls(_DIAGONALS, "counter_digits")),
        F("gradient(x: controls, angle: angle) -> [digits, step]", "Each digit's place, shift and diagonal, and the angle that each count takes away.", a.on_controls(_DIAGONALS, "gradient")),
        F("tensor_factors(U: gate) -> list", "Smaller unitaries side by side, each with its wires, or [].", _STRUCTURE),
        F("selector(U: wide gate) -> [place, phases, usual, cases]", "A wire that only chooses among gates on the others, or [].", _STRUCTURE),
        F("selector_where_held(U: wide gate, sets: list) -> [place, phases, usual, cases]", "The same for a diagonal `evolve`, right only on these levels of each wire, or [].", _STRUCTURE),
        F("monomial(U: gate) -> [D, p, E]", "A diagonal, a permutation and a diagonal in time order, or [].", _STRUCTURE),
        F("disguised_permutation(U: one-wire gate) -> [V, p]", "U is inverse V, the permutation p, V in time order, or [].", _STRUCTURE),
        F("turned_states(U: gate) -> [angle, others]", "The commonest eigenvalue, and each other eigenvector with its angle from that.", _STRUCTURE),
        F("least_for_states(U: gate) -> whole", "About how many two-qudit gates it takes to turn those.", _STRUCTURE),
        F("preparation(amplitudes, dims: dimensions) -> list", "The steps [gate, its wires, tested wires, their levels] that prepare a state.", a.preparation),
        F("clifford_steps(U: gate) -> list", "For a Clifford at prime d: sums and named gates that make it, each with its wires. Else [].", "cliffords.clifford_circuits"),
        F("can_fit(U: wide gate, E?: two-wire gate) -> truth", "Whether U is small enough for a numerical fit to the entangler E.", _LAYERS),
        F("layers(U: wide gate, E?: two-wire gate) -> [layers, last]", "The fit: A on wire a, B on wire b and E, for each [a, b, A, B]. With no E, B acts if a is 0. [] if it fails.", a.fitted_layers),
        F("least_layers(U: wide gate, E?: two-wire gate) -> whole", "No fit has fewer layers.", _LAYERS),
        F("generic_layers(U: wide gate, E: two-wire gate) -> whole", "How many a unitary with no structure takes.", lambda U, E: synthesis(_LAYERS, "generic_layers")(U.dims, E)),
        F("by_angles(U: two-wire gate, E: two-wire gate, held?: list) -> [order, steps, last]", "U from an entangler with a free angle: [A, B, E at some angle] on the wires in that order, or []. With `held`, only on those levels of each wire.", "unitaries.angle_tables"),
        F("pulses(G: one-wire gate, joined: list) -> [phases, turns]", "G as phases [level, angle] and then rotations on the joined pairs of levels, or [].", "unitaries.pulses"),
        F("eigenangles_on(G: one-wire gate, levels: wholes) -> [V, angles]", "As `eigenangles`, on these levels alone, or [] if G leads out of them. V takes the first levels to the eigenvectors.", _DIAGONALS),
        F("controlled_clock(e: dimension) -> gate", "CZ as one gate.", controlled_clock),
        F("ends_in_swap(G: two-wire gate) -> truth", "Whether it is a block whose last gate swaps its wires.", "block_structure"),
        F("clock_before_swap(G: two-wire gate) -> [sign, gate]", "For a block of CZ or its inverse and a swap: 1 or -1, and that gate. Else [].", "block_structure"),
        F("givens(U: wide gate) -> [place, steps, last]", "U as gates on one wire, and smaller unitaries that it controls.", "unitaries.givens"),
        F("least_for_givens(U: wide gate) -> whole", "About how many two-qudit gates those take.", "unitaries.givens"),
    ],
}
FUNCTIONS = {function.name: function for section in (*STABLE.values(), *UNSTABLE.values()) for function in section}
