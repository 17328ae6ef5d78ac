"""The common ground: errors, options, sorting, numerical methods, tables, axes and storage.

No chapter teaches it. It imports nothing else of the package.
"""
