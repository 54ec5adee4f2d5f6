"""The file of a derivation, and proving it again from the file alone.

Nothing rests on `writing`. `reading` doubts every field, and `replaying` proves what was read as it would a
fresh derivation, and shows the program that it was proved for. `exact_texts` holds the numbers that the output
prints to those that were proved.
"""
