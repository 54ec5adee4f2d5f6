"""Guesses at what makes a proof fast. They decide nothing, so an audit can skip this folder.

A guess is only numbers, never a circuit. The trusted code checks their form, and then any guess is sound.
"""
