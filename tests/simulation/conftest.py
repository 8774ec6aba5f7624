import sys
from pathlib import Path

# The calibration studies are not part of the installed package.
sys.path.append(str(Path(__file__).resolve().parents[2]))
