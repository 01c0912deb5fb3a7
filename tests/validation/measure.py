"""Prints the table of docs/validation.md: each design's false-positive rate and power."""

import argparse
import warnings

import numpy as np
from designs import DESIGNS

import chronodec

ALPHA = 0.05


def measure(design, n_sets, effect=0, mended=True):
    """The share of significant cells, and each data set's warnings as one text."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", chronodec.AnalysisWarning)
        count = n_sets * (10 if design.is_familywise and not effect else 1)
        runs = [design.simulate(np.random.default_rng(n), effect, mended) for n in range(count)]
    return np.mean([np.mean(p <= ALPHA) for p, _ in runs]), [" ".join(texts) for _, texts in runs]


def row(design, n_sets):
    cells = [design.name, design.remedy or "none", "", "", "", "", ""]
    if design.remedy:
        cells[2] = f"{measure(design, n_sets)[0]:.1%}"
    if design.has_power:
        cells[3] = f"{measure(design, n_sets // 4, effect=1)[0]:.0%}"
    if design.without:
        rate, texts = measure(design, n_sets // 2, mended=False)
        cells[4:6] = design.without, f"{rate:.0%}"
        cells[6] = design.warning and f"{np.mean([design.warning in text for text in texts]):.0%}"
    return "| " + " | ".join(cells) + " |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="?", default="", help="only designs with these in the name")
    parser.add_argument("--sets", type=int, default=100, help="data sets without an effect")
    arguments = parser.parse_args()
    print("| design | valid test | false positives | power | other test | false | warned |")
    print("|---" * 7 + "|")
    for design in DESIGNS:
        if arguments.words in design.name:
            print(row(design, arguments.sets), flush=True)
    _, texts = measure(DESIGNS[0], 10 * arguments.sets)
    print(f"\n{np.mean([text != '' for text in texts]):.1%} of randomised data sets got a warning.")


if __name__ == "__main__":
    main()
