"""Each gate and each gate set in a few words, for `--help` and the REPL."""

GATES = {
    "X(0,1) t": "Swap two levels.",
    "X(+1) t": "Add a number, modulo the wire's levels.",
    "X(+a*b) t": "Add a wire, or a polynomial in wires.",
    "perm([1,2,0]) t": "A reversible function: a list, `v -> …` or a .csv file.",
    "lookup(v -> v % 3) x, t": "Add any function of x to t.",
    "exchange([0,1], [2,2]) x": "Two basis states change places.",
    "swap a, b": "Two wires or registers change places.",
    "H t": "The Fourier transform.",
    "Z t": "The phase ω^v on level v.",
    "S t": "On a qutrit, diag(1, 1, ω).",
    "T t": "On a qutrit, diag(1, ζ, ζ^8), where ζ^3 = ω.",
    "CZ a, b": "The phase ω^(ab).",
    "phase(1, pi/4) t": "Multiply one level by exp(i·angle).",
    "rotate(0, 1, pi/2, 0) t": "Turn two levels by an angle, about an axis in the xy plane.",
    "XX(pi/2) a, b": "exp(-i·angle·σx⊗σx) on levels 0 and 1.",
    'unitary("u.npy") x': "Any matrix: a .npy file, or a list of rows.",
    "evolve(0.3, spin_x(3)) t": "exp(-i·angle·H), for a sum of `tensor` products H.",
    "measure t into m": "Measure a wire. The outcome may be read as a wire is.",
    "reset t": "Take a wire to 0, whatever it holds.",
    "prepare([0.6, 0, 0.8]) t": "Take 0…0 to this state.",
}
GATE_HELP = "\n".join(
    [
        "Gates, after `dim 3; qudit a, b, t, x[2]; outcome m`. Controls follow: `if a == 1`.",
        *(f"  {example:25} {meaning}" for example, meaning in GATES.items()),
    ]
)

_OWN_SET = (
    "Your own. One entangling gate is enough, and any gate on one wire is then free:",
    '`native gate mine { qudit a: 3, b: 3; unitary("u.npy") [a, b] }`',
)


def gate_set_help(width: int = 78) -> str:
    """From the sets' own files, which are read only when help is asked for."""
    from textwrap import wrap

    from qudit_dsl.language.rules.rule_files import gate_set_file, shipped_gate_sets

    sets: dict[str, tuple[str, ...]] = {}
    for name in shipped_gate_sets():
        title, *notes = gate_set_file(name).notes
        sets[name] = (" ".join([f"{title[0].upper()}{title[1:]}.", *notes]),)
    lines = ["Gate sets:"]
    for name, paragraphs in (sets | {"FILE.qdr": _OWN_SET}).items():
        rows = [row for paragraph in paragraphs for row in wrap(paragraph, max(width - 14, 64), break_on_hyphens=False)]
        lines += [f"  {'' if place else name:11} {row}" for place, row in enumerate(rows)]
    return "\n".join(lines)
