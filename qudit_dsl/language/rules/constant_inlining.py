"""A machine's gate as a macro with its constants inlined, so that it stands alone and output can call it by name."""

from __future__ import annotations

from pathlib import Path

from qudit_dsl.errors import Source
from qudit_dsl.language.circuits.macros import MacroDefinition, define_macros, prelude
from qudit_dsl.language.circuits.scope import Scope
from qudit_dsl.language.syntax.parsing import parse_tree


def with_constants_inlined(macro: MacroDefinition) -> tuple[MacroDefinition, tuple[str, ...]] | None:
    """Its text and that of the macros that it calls, and what that text defines. None if it reads a file.

    The constants of its file move inside each macro, since in the output a wire could have one of their names.
    """
    if prelude().get(macro.name) is macro:
        return macro, ()
    macros, texts = [macro], []
    for each in macros:
        source, body = each.span.source, each.node.children[-1]
        names, constants = each.node.names(), list[str]()
        own = {*each.parameters, *(n.text for part in each.node.children[2:-1] for n in part.walk())}
        for node in reversed(parse_tree(source).children):
            if node.kind == "let" and node.children[0].names() & (names - own):
                names |= node.children[1].names()
                constants.insert(0, f"\n  {node.span(source).text};")
                body = body._replace(children=(*body.children, node))
        if any(node.kind == "STRING" for node in body.walk()):
            return None
        head, rest = source.text[each.node.start : body.start + 1], source.text[body.start + 1 : each.node.end]
        texts.append(f"{head}{''.join(constants)}{rest}\n")
        for name in [node.children[0].text for node in body.walk() if node.kind == "application"]:
            if (called := each.scope.macros.get(name)) and called not in macros:
                macros.append(called)
    source, scope = Source(macro.span.source.name, "".join(texts)), Scope(macro.scope.dim, Path())
    define_macros(parse_tree(source).children, source, scope)
    return scope.macros[macro.name], tuple(texts)
