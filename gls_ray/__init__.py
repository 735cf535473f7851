from pathlib import Path
__version__ = "0.1.0"
__path__.append(str(Path(__file__).parent.parent))
