"""Tables of measurements, as RDF in the paper's pattern.

A file becomes rows of cells (`reading`, `formats`) under a header (`header`). `parts` reads them
by a `Recipe`, and `turtle` writes what it found.
"""
