"""Networks, schedules, the verifier and the cheap bounds. Imports nothing else of gls-ray."""

__all__: list[str] = []
