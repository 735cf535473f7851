"""What a run leaves for people: progress, the run folder, plots and MLflow."""

__all__: list[str] = []
