"""Large multiple neighbourhood search, after Hintsch and Irnich (hard) and Hintsch (soft).

They are chapters 2 and 4 of Hintsch (2019), On Clustered Vehicle-Routing Problems.
"""
