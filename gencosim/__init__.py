"""Had a generation company bid this way, what would it really have earned and emitted?"""

from pathlib import Path

# Imported from a checkout, the sub-packages are this folder's siblings.
if not (Path(__file__).parent / "market").is_dir():
    __path__.append(str(Path(__file__).parent.parent))
