"""Charts as Vega-Lite specifications, for the report and for notebooks.

Users' text is only ever data in them: never a field's name or part of an expression.
"""
