"""Reads curves, verdicts and figures from a circuit's or a measurement's response.

Everything here takes a Result (result.py), which is a Response (response.py) with its values at some frequencies.
A measure (measures.py), such as db(S21), has a formula (formulas/), and curves.py works it out. band/ searches a curve
between the points, and verdicts.py judges specs with that search. verdict_table.py lays the verdicts out as a table.
summaries/ and measured/ build on all of these.
In: Results. Out: curves, verdicts and figures. May import: network and expressions.
"""
