"""`trimfill config`."""

from trimfill.layout import workflow_file


def command() -> None:
    """Print the default config.yaml, with every setting explained."""
    print(workflow_file("config.yaml").read_text(encoding="utf-8"), end="")
