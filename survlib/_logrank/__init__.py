"""Log-rank tests (chapter 3), and trials with a delayed effect (chapter 4).

``logrank`` reads the data and holds the result, ``counts`` counts each group at each time, and
``terms`` has the arithmetic. Beside them are ``weightings``, the test for ``trend``, the tests
of ``pairs`` of groups, and the ``sandwich`` for sampling weights. ``delayed_effect`` sizes a
``trial_plan``. ``max_combo`` takes the largest of several statistics (chapter 21), and
``largest_normal`` has its law.
"""
