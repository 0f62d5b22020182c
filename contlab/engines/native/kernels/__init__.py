"""The compiled core: arrays in, arrays out, and no names.

Begin with `kinds`, `curve` and `layout`, which describe the data, and then read `stepper`.

    stepping          stepper, step_errors, interpolant, locating, signs, methods, scaling, faces
    defining systems  corrector, equations, orbit, eigensystem, moore, eigenvectors
    test functions    testfunctions, spectrum, refinement, normal_form, resolvent
    single points     roots, places, sizes, series
    linear algebra    linear, eigenvalues, francis, cubic, vectors
    the model         derivatives

A `@kernel` can be called from Python, with contiguous arrays of the annotated types; an `@inner`
function only from other kernels. `contlab.jit.language` says what either may use.
"""
