"""The five models. They know machines, and nothing of solvers."""
