"""Running a circuit on given inputs. It serves `qdt run`, confirms counterexamples, and feeds `densities`."""
