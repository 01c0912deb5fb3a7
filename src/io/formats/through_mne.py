"""Saves a recording that MNE-Python reads as FIF: python through_mne.py INPUT OUTPUT."""

import sys

# The folder that the command runs in may hold files with the names of modules.
sys.path = [folder for folder in sys.path if folder]

NO_MNE = 3


def main(source: str, target: str) -> int:
    try:
        import mne
    except ImportError:
        return NO_MNE
    from pathlib import Path

    mne.set_log_level("ERROR")
    path = Path(source)
    try:
        if path.name.startswith(("c,rf", "e,rf")):
            shape = path.with_name("hs_file")
            raw = mne.io.read_raw_bti(
                path, path.with_name("config"), shape if shape.exists() else None
            )
        elif path.suffix.lower() == ".raw":
            raw = mne.io.read_raw_egi(path)
        elif path.suffix.lower() == ".data":
            raw = mne.io.read_raw_nicolet(path, "eeg")
        elif path.is_dir() and not path.suffix:
            raw = mne.io.read_raw_nirx(path)
        else:
            raw = mne.io.read_raw(path)
        raw.save(target, fmt="double")
    except Exception as error:
        print(f"{type(error).__name__}: {error}", file=sys.stderr)
        return 1
    return 0


sys.exit(main(*sys.argv[1:]))
