"""Numbers for a process in which clocks of two different ages run at once.

Such a process may never regenerate. But whenever one clock starts, only the other's age is needed
to tell the future, so each result solves an integral equation in that one age.

    diagram.py      the model in numbers, and the entries at which the equation is written
    meshes.py       where a law, and a value as a function of its age, need short panels
    tails.py        a lighter stand-in for a heavy tail
    rays.py         the integrals from one entry to the next
    blocks.py       the linear equations, solved without losing small probabilities
    collocation.py  refinement of the meshes, until two orders of the method agree
    inversion.py    values in time from their transforms, for smooth curves
    lattice.py      values in time by small steps, for curves with kinks
    masses.py       the probabilities that those steps carry forward
    stencils.py     derivatives, by differences
    totals.py       what generated code calls for the long run, until failure and for transforms
    curves.py       what it calls for values in time

Unlike the other solvers, these take one real value of each parameter at a time.
"""
