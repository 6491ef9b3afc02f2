"""What every model shares: errors, limits, input checks, batches and threads.

Errors and limits::

    errors          the exceptions and the warning
    advice          the part of a message that names an option, worded for each interface
    limits          the memory and time that one call may spend
    machine         the memory and cores that the process may use
    quiet           silencing another library's warnings

Input::

    annotations     types for public signatures
    checks          arguments as checked arrays
    decimals        float32 numbers as the decimals that they print as
    parameters      the named parameters that a model keeps
    held_files      one version of each file that a model reads
    released_paths  old module paths, for pickles

Computing::

    batch           broadcasting, and running a kernel chunk by chunk
    threads         running chunks on several threads
    graphs          topological order, reach, cycles and components
    quadrature      integrals and sums over time
    lifetime        Lifetime, the distribution of a time to failure

Output::

    words           counts and users' text in words
    html_tables     the tables that notebooks show
"""
