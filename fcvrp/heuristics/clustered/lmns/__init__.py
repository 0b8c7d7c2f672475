"""Large multiple neighbourhood search, after Hintsch and Irnich (hard) and Hintsch (soft)."""
