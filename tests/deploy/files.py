"""Where the deployment files are."""

from pathlib import Path

DEPLOY = Path(__file__).resolve().parents[2] / "deploy"
COMPOSE = DEPLOY / "compose"
UNIT = DEPLOY / "systemd" / "firedamp.service"
